import json
import sys

import meshio
import pytest

import latticecad as lc
from programs import output_of
from references import ROOT

FAST = ROOT / "examples" / "bcc-fast.toml"
FIXED = 'cell = "sc"\n[areas]\ndefault = 0.017\n'


def test_analyze_prints_one_object_with_the_fixed_keys(cli):
    result = cli("analyze", FAST, "--json").json
    (wave,) = result["waves"]
    assert (wave["branch"], wave["wavenumber"], wave["speed"]) == pytest.approx(
        (1, 0.6012, 0.4217), abs=1e-4
    )
    assert result["si"]["waves"][0]["speed"] == pytest.approx(
        0.42171 * (1.7e9 / 930) ** 0.5, rel=1e-4
    )
    assert result["si"]["length"] == pytest.approx(0.0342, abs=5e-5) and "elasticity" not in result


def test_a_gap_is_an_empty_list_and_a_bulk_lattice_has_a_tensor(cli, write):
    assert cli("analyze", write("omega = 0.52\n" + FIXED), "--json").json["waves"] == []
    assert cli("analyze", write("periodic = 3\n" + FIXED), "--json").json["elasticity"][0][
        0
    ] == pytest.approx(0.017)


def test_design_resolves_ties_and_its_file_analyses_alike(cli, write):
    request = write('cell = "bcc"\n[areas]\ntransverse = "axial"\n[target]\nspeed = 0.3\n')
    designed = cli("design", request, "-o", "out/result.toml", "--json").json
    assert designed["areas"]["transverse"] == designed["areas"]["axial"]
    assert designed["masses"] == {"corner": 0, "center": 0}
    assert cli("analyze", "out/result.toml", "--json").json["waves"] == designed["waves"]


@pytest.mark.parametrize(
    ("text", "arguments", "status", "message"),
    [
        ('cell = "bbc"', ["analyze"], 2, "Did you mean 'bcc'"),
        ('cell = "sc"', ["analyze"], 2, "not fixed yet"),
        ('cell = "sc"', ["design"], 2, "Add [target]"),
        (FIXED, ["export"], 2, "physical size"),
        (FIXED, ["run"], 2, "physical size"),
        (FIXED, ["export", "-o", "part.stll"], 2, "Did you mean '.stl'"),
        (FIXED, ["analyze", "--family", "torsion"], 2, "Did you mean 'torsional'"),
        (FIXED, ["verify", "--size", "-1"], 2, "positive"),
        (FIXED, ["verify", "--size", "2 kg"], 2, "not a unit of length"),
        (FIXED, ["view", "--model", "frame", "--branch", "9", "-o", "a.png"], 2, "branches up to"),
        (FIXED, ["bounds", "-o", "design.toml"], 2, "needs a folder"),
        (FIXED, ["export", "-o", "a.stl", "--parts-list", "a.stl"], 2, "own file"),
        (FIXED, ["design", "-o", "a.csv"], 2, ".toml"),
        ('cell = "sc"\n[target]\nspeed = 700', ["design"], 3, 'mean speed = "700 m/s"'),
        (FIXED, ["directions"], 2, "periodic = 3"),
        (FIXED, ["transmission"], 2, "--before water"),
        (FIXED, ["simulate", "--loss-factor", "nan"], 2, "finite number"),
        (FIXED, ["simulate", "--loss-factor", "2"], 2, "from 0 to 1"),
        (
            'cell = "sc"\n[target]\nspeed = "3000 m/s"',
            ["design", "-o", "out.toml"],
            3,
            "nearest 815",
        ),
    ],
)
def test_a_failure_is_one_message_and_its_status(
    text, arguments, status, message, cli, write, tmp_path
):
    path = write(text)
    outcome = cli(arguments[0], path, *arguments[1:])
    assert (outcome.status, outcome.out) == (status, "")
    assert (
        message in outcome.err
        and outcome.err.count("Error") == 1
        and "Traceback" not in outcome.err
    )
    assert list(tmp_path.iterdir()) == [path]


def test_a_missed_target_still_prints_the_nearest_design_as_json(cli, write):
    outcome = cli("design", write('cell = "sc"\n[target]\nspeed = 0.9'), "--json")
    assert outcome.status == 3 and outcome.json["target"]["met"] is False


def test_an_unforeseen_error_shows_a_traceback_only_when_asked(cli, monkeypatch):
    monkeypatch.setattr("latticecad._stages.analysis.analysis_of", lambda *_: 1 / 0)
    plain, traced = cli("analyze", FAST), cli("analyze", FAST, "--traceback")
    assert plain.status == traced.status == 1
    assert "Traceback" not in plain.err and "Traceback" in traced.err


@pytest.mark.parametrize(
    "command",
    [
        ["analyze"],
        ["sensitivities"],
        ["bands"],
        ["export"],
        ["simulate"],
        ["transmission", "--before", "water"],
    ],
)
def test_figures_for_people_name_their_model(command, cli):
    outcome = cli(command[0], FAST, *command[1:])
    assert outcome.status == 0 and "frame model" in outcome.out


def test_a_name_cannot_drive_the_terminal(cli, write):
    material = '[material]\nname = "[red]\\u001b[2J"\ndensity = "1 g/cm^3"\n'
    material += 'youngs_modulus = "2 GPa"\npoissons_ratio = 0.3\n'
    assert "[red]?[2J" in cli("analyze", write(FIXED + material)).out


@pytest.mark.parametrize("arguments", [["--help"], ["analyze", str(FAST)]])
def test_help_and_analyze_load_neither_gmsh_nor_vtk(arguments):
    script = (
        "import sys; from latticecad._cli.main import execute; assert execute(sys.argv[1:]) == 0;"
        "print({'gmsh', 'vtkmodules', 'pyvista', 'matplotlib', 'trimesh'} & sys.modules.keys())"
    )
    assert output_of(sys.executable, "-c", script, *arguments).endswith("set()\n")


def test_the_starter_file_runs_to_a_part_that_meets_its_target(cli, tmp_path):
    assert cli("init").status == 0
    outcome = cli("run", "design.toml", "--json")
    folder = tmp_path / "exports" / "design"
    assert outcome.status == 0 and outcome.json == json.loads((folder / "summary.json").read_text())
    assert outcome.json["target"]["model"] == "solid"
    assert outcome.json["solid"]["si"]["waves"][0]["speed"] == pytest.approx(330, rel=0.01)
    target = outcome.json["target"]
    assert abs(target["misses"]["speed"]) + target["errors"]["speed"] <= 0.01
    assert target["achieved"]["speed"] == pytest.approx(outcome.json["solid"]["waves"][0]["speed"])
    assert outcome.json["warnings"] == [] and outcome.json["spread"]["total"] < 0.045
    assert outcome.json["spread"]["model"] == "solid" and outcome.json["strength"]["si"]["load"] > 0
    strength = outcome.json["strength"]
    assert strength["model"] == "solid" and 0 < strength["errors"]["yield_stress"] < 0.03
    assert len(outcome.json["part"]["balls"]) == 44
    assert "tetra10" in meshio.read(folder / "cell.msh", "gmsh").cells_dict
    assert {path.name for path in folder.iterdir()} >= {
        "design.toml",
        "part.stl",
        "modes.png",
        "report.html",
    }


def test_help_groups_the_commands_and_opens_with_a_newcomers_three(cli):
    first, second = cli("--help").out.split("Start with these three:\n")[1].split("\n\n")[:2]
    assert [line.split()[0] for line in first.splitlines()] == ["init", "run", "calibrate"]
    assert second.startswith("Choose a design:")


@pytest.mark.slow
def test_a_run_warns_where_the_part_is_far_from_a_target_on_its_lattice(tmp_path):
    request = lc.define(
        cell="bcc",
        periodic=3,
        length="10 mm",
        areas={"default": 0, "diagonal": ["1.5 mm diameter", "2.5 mm diameter"]},
        target={"youngs_modulus": "11 MPa", "model": "frame"},
        beam={"joints": "finite"},
        part={"cells": [1, 2, 2], "end_plates": "2 mm"},
    )
    result = lc.run(request, tmp_path)
    (warning,) = (text for text in result.warnings if "endless lattice's" in text)
    assert "target its spring_rate" in warning and result.response.spring_rate > 0
    assert result.strength.loads.figures is result.response.figures


@pytest.mark.parametrize("job", ["window", "mount", "stop-band", "shape"])
def test_each_starter_is_written_whole_and_never_over_another_file(cli, tmp_path, job):
    assert cli("init", "mine.toml", "--job", job).status == 0
    design = lc.load(tmp_path / "mine.toml")
    assert design.target and all(path.exists() for path in design.files)
    design.files[-1].write_text("mine")
    again = cli("init", "other.toml" if design.part.shape else "mine.toml", "--job", job)
    assert again.status == 2 and design.files[-1].read_text() == "mine"


@pytest.mark.slow
@pytest.mark.parametrize("job", ["mount", "shape"])  # the stop band is run as its example
def test_a_starter_for_the_whole_part_runs_as_it_is(tmp_path, job):
    result = lc.run(lc.init(tmp_path / "design.toml", job=job), tmp_path / "out")
    assert result.solution.met and all(check.passed for check in result.export.checks)
    assert result.response and (tmp_path / "out" / "part.png").exists()
