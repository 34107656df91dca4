"""The speed and its whole gradient at fixed frequency, against the plain recipe, on BCC fast.

We assemble a cell's structure once, and reuse it for every size. Both ways of counting are shown.
"""

from common import timed, verdict

# isort: split
import numpy as np

from latticecad._fem.beams import structure
from latticecad._fem.beams.derivatives import branch_point
from latticecad._fem.beams.model import FrameModel
from latticecad._model.cells import folding
from latticecad._model.sized import sized
from plain_frame import PlainFrame
from references import REFERENCES

design = REFERENCES["bcc-fast"].design()


def plain():
    """Forward differences, which is the cheapest way to difference."""
    speed, slopes = PlainFrame(design).speed(0.35), []
    for table in ("areas", "masses"):
        sizes = getattr(design, table)
        for group in sizes:
            moved = PlainFrame(design, **{table: sizes | {group: sizes[group] + 1e-6}})
            slopes.append((moved.speed(0.35) - speed) / 1e-6)
    return speed, slopes


def value():
    model = FrameModel.of(sized(design))
    return model, model.waves(0.35)[0]


def from_nothing():
    for module in (folding, structure):
        for each in vars(module).values():
            getattr(each, "cache_clear", bool)()
    return value()


first_time = timed(from_nothing, 10)[0]
peer_time, (speed, slopes) = timed(plain, 3)
value_time, (model, wave) = timed(value, 200)
gradient_time, gradient = timed(
    lambda: branch_point(
        model, wave.sector, wave.spectrum, wave.index
    ).speed_gradient_at_fixed_omega(),
    200,
)
assert np.allclose([wave.speed, *gradient], [speed, *slopes], rtol=0.02)
print(f"ms: plain {peer_time * 1e3:.0f}, value {value_time * 1e3:.2f}", end=", ")
print(f"gradient {gradient_time * 1e3:.2f}")
print(f"times faster, with our assembly counted: {peer_time / (first_time + gradient_time):.3g}")
verdict("times faster, once assembled", peer_time / (value_time + gradient_time), 50)
verdict("gradient over value", gradient_time / value_time, 1, at_least=False)
