"""Released names are kept for good. fixtures/public-surface.txt lists them, one a line.

Add a line for each new name: ``python tests/interface/test_surface.py`` prints them all.
Never change or remove one.
"""

import dataclasses
import inspect
import tempfile
from pathlib import Path

import typer

import latticecad as lc
from latticecad._cli.commands import app
from latticecad._geometry.printing.checks import PrintCheck
from latticecad._geometry.printing.export import SpeedSpread
from latticecad._model.design import Range, Sizes
from latticecad._model.options import BeamOptions, PartOptions, Uncertainty
from latticecad._model.target import Band, Limit, Target
from latticecad._optimize.studies.regions import Region, RegionPoint
from latticecad._optimize.studies.tolerance import Spread
from latticecad._physics.waves.analysis import Branch, Wave
from latticecad._physics.waves.comparison import Pair
from latticecad._signals.timing.dispersion import Spectrum2D

PINNED = Path(__file__).parents[1] / "fixtures" / "public-surface.txt"
INSIDE_RESULTS = (
    Band,
    BeamOptions,
    Branch,
    Limit,
    Pair,
    PartOptions,
    PrintCheck,
    Range,
    Region,
    RegionPoint,
    Sizes,
    Spectrum2D,
    SpeedSpread,
    Spread,
    Target,
    Uncertainty,
    Wave,
)
# The rest of these serves our own solvers, and the manual says that it may change.
PUBLIC_MEMBERS = {
    lc.Medium: ("matrices", "modes", "nodes", "stiffness", "waves", "youngs_modulus"),
    lc.Response: (
        *("axial_frequency", "band", "design", "frequencies", "loss_factor", "mass", "model"),
        *("natural_frequencies", "sag", "spring_rate", "to_dict", "transmissibility", "warnings"),
        *("relative_density", "worst_in_band"),
    ),
    lc.State: ("kept", "layers", "mesh_level", "model", "omegas", "sizes", "specimen"),
}
# These arguments were required when they were released. They now have a default, and a second line.
NOW_OPTIONAL = ("lc.calibrate(1:data)",)
BY_GROUP = (
    "diameters_mm",
    "target.errors",
    "areas",
    "masses",
    "balls",
    "goals",
    "achieved",
    "misses",
    "attainable",
)


def parameters(owner, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        default = "" if each.default is each.empty else f"={each.default!r}"
        position = f"{place}:" if each.kind is each.POSITIONAL_OR_KEYWORD else ""
        if each.name != "self":
            yield f"{owner}({position}{each.name}{default})"


def python_names():
    for name in lc.__all__:
        item = getattr(lc, name)
        yield f"lc.{name}"
        if inspect.isfunction(item):
            yield from parameters(f"lc.{name}", item)
    exported = [getattr(lc, name) for name in lc.__all__]
    for kind in (item for item in (*exported, *INSIDE_RESULTS) if inspect.isclass(item)):
        fields = (
            [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
        )
        ours = [base for base in kind.__mro__ if base.__module__.startswith("latticecad")]
        members = [*fields, *(name for base in ours for name in vars(base))]
        for member in (name for name in members if not name.startswith("_")):
            if member not in PUBLIC_MEMBERS.get(kind, [member]):
                continue
            yield f"lc.{kind.__name__}.{member}"
            if inspect.isfunction(method := getattr(kind, member, None)):
                yield from parameters(f"lc.{kind.__name__}.{member}", method)


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"latticecad {name}"
        yield from (
            f"latticecad {name} {flag}"
            for each in command.params
            for flag in each.opts
            if flag[0] == "-"
        )


def keys(prefix, value):
    if isinstance(value, list) and value:
        yield from keys(f"{prefix}[]", value[0])
    elif isinstance(value, dict) and not prefix.endswith(BY_GROUP):
        for key, inner in value.items():
            if not key.startswith(("areas.", "masses.")):
                yield f"{prefix}.{key}"
                yield from keys(f"{prefix}.{key}", inner)


def json_keys(folder):
    common = {"cell": "sc", "length": "34 mm", "part": {"cells": 1}}
    fixed = lc.define(**common, areas={"default": 0.017}, masses={"corner": "2 mm steel"})
    request = lc.define(**common, areas={"axial": 0.017}, target={"speed": 0.5, "model": "frame"})
    bulk = lc.define(**common, periodic=3, areas={"default": 0.017}, beam={"elements": 1})
    simulation, run = lc.simulate(fixed, folder / "signals.csv", cells=20), lc.run(request, folder)
    results = {
        "analyze": lc.analyze(bulk),
        "bands": lc.bands(fixed),
        "bounds": lc.bounds(request, workers=1),
        "calibrate": lc.calibrate(fixed, folder / "signals.csv", cells=20, bias=0),
        "design": run.solution,
        "directions": lc.directions(bulk),
        "export": lc.export(fixed),
        "measure": lc.measure(folder / "signals.csv", design=fixed),
        "mesh": run.mesh,
        "response": lc.response(fixed),
        "screen": lc.screen(request, folder, workers=1),
        "sensitivities": lc.sensitivities(fixed),
        "simulate": simulation,
        "strength": lc.strength(fixed),
        "transmission": lc.transmission(fixed, before="water"),
        "verify": run.verification,
    }
    for command, result in results.items():
        yield from keys(f"json {command}", result.to_dict())
    yield from keys("json list", lc.available())
    # Its other tables are those of design, export, mesh and verify.
    yield from (f"json run.{key}" for key in run.to_dict())


def surface(folder):
    return sorted({*python_names(), *flags(), *json_keys(folder)})


def test_the_public_surface_is_the_pinned_one(tmp_path):
    assert sorted([*surface(tmp_path), *NOW_OPTIONAL]) == PINNED.read_text("utf-8").splitlines()


def test_every_public_name_is_documented_and_every_other_module_is_private():
    manual = (PINNED.parents[2] / "docs" / "python.md").read_text("utf-8")
    assert [
        name for name in lc.__all__ if f"`{name}" not in manual or not getattr(lc, name).__doc__
    ] == []
    assert [path.name for path in Path(lc.__file__).parent.iterdir() if path.name[0] != "_"] == [
        "py.typed"
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(*sorted([*surface(Path(scratch)), *NOW_OPTIONAL]), sep="\n")
