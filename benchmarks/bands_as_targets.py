"""A gap in the stop-band column and the graded example, on both models, and against the layers."""

from common import ROOT, timed, verdict

# isort: split
import math
import tomllib
from dataclasses import replace
from functools import partial

import latticecad as lc
from transformers import graded_column

graded = graded_column()
keys = tomllib.loads((ROOT / "examples" / "stop-band.toml").read_text(encoding="utf-8"))
gap = {"gap": keys["target"]["band"], "stiffness": "max"}
requests = {"gap": lc.define(**keys | {"target": gap}), "graded column": graded}
for name, request in requests.items():
    for model, most in (("frame", 30), ("solid", 300)):
        on_model = replace(request, target=replace(request.target, model=model))
        seconds = timed(partial(lc.design, on_model))[0]
        verdict(f"{name} on the {model}, s", seconds, most, at_least=False)

times = {}
for layers in (4, 10, 20, 40):
    request = replace(graded, part=replace(graded.part, cells=(40, 1, 1), layers=layers))
    times[layers], solution = timed(partial(lc.design, request))
    print(f"{layers} layers: {times[layers]:.1f} s, passes {solution.achieved['transmission']:.4f}")
verdict("power of the layers", math.log10(times[40] / times[4]), 2, at_least=False)
