"""Each in a new environment outside the checkout, with nothing but what the package declares."""

import json
import os
import shutil
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from programs import output_of, program
from references import ROOT
from solids import sound_mesh

SMALL = (
    'cell = "hexagonal"\nfrequency = "2.2 kHz"\n[target]\nspeed = "800 m/s"\n[part]\ncells = 2\n'
)
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
# Beside the main job, these reach the libraries that it does not use.
QUICK_SUBSET = (
    "experiment/test_signal_formats.py",
    "files/test_design_files.py",
    "frame/test_bulk.py",
    "interface/test_console.py",
    "interface/test_workers.py",
    "parts/test_mesh_formats.py",
)


def wheel_with_lowest_versions(folder):
    if PROJECT["requires-python"] != ">={}.{}".format(*sys.version_info):
        pytest.skip("the lowest versions have wheels only for the lowest Python")
    output_of(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT)
    pins = []
    extras = PROJECT["optional-dependencies"]
    for text in [*PROJECT["dependencies"], *extras["dask"], *extras["signals"]]:
        (bound,) = Requirement(text).specifier
        pins.append(text.replace(str(bound), f"=={bound.version}", 1))
    return [next(folder.glob("*.whl")), *pins, "hdf5storage", "hypothesis", "pytest-xdist"]


def git_url(_):
    program("git")
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return [f"git+{ROOT.as_uri()}"]


@pytest.mark.parametrize(
    ("system", "machine", "python", "expected"),
    [
        ("linux", "x86_64", "3.11", {"pymetis", "lib3mf"}),
        ("linux", "x86_64", "3.15", {"lib3mf"}),
        ("linux", "aarch64", "3.12", set()),
        ("win32", "AMD64", "3.14", {"lib3mf"}),
        ("win32", "ARM64", "3.12", set()),
        ("darwin", "arm64", "3.14", {"pymetis", "lib3mf"}),
    ],
)
def test_nothing_optional_is_required_where_it_has_no_wheel(system, machine, python, expected):
    platform = {"sys_platform": system, "platform_machine": machine, "python_version": python}
    requirements = map(Requirement, PROJECT["dependencies"])
    names = {
        each.name for each in requirements if not each.marker or each.marker.evaluate(platform)
    }
    assert names & {"cvxopt", "lib3mf", "pymetis"} == expected


@pytest.mark.slow
@pytest.mark.parametrize("source", [wheel_with_lowest_versions, git_url])
def test_the_main_job_runs_from_an_install(source, tmp_path):
    unset = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE")
    environment = {k: v for k, v in os.environ.items() if not k.startswith((*unset, "PYTEST"))}
    options = {"cwd": tmp_path, "env": environment}
    output_of(sys.executable, "-m", "venv", "environment", **options)
    tools = tmp_path / "environment" / "bin"
    output_of(tools / "pip", "install", "--quiet", "--no-compile", *source(tmp_path), **options)
    output_of(tools / "latticecad", "init", "starter.toml", **options)
    assert json.loads(
        output_of(tools / "latticecad", "design", "starter.toml", "--json", **options)
    )["target"]["met"]
    (tmp_path / "small.toml").write_text(SMALL)
    summary = json.loads(output_of(tools / "latticecad", "run", "small.toml", "--json", **options))
    assert summary["target"]["achieved"]["speed"] == pytest.approx(
        800 / (1.7e9 / 930) ** 0.5, rel=0.01
    )
    for name in ("part.3mf", "part.glb"):
        output_of(
            tools / "latticecad", "export", "exports/small/design.toml", "-o", name, **options
        )
    sound_mesh(tmp_path / "part.3mf")
    assert "<canvas" in (tmp_path / "exports" / "small" / "report.html").read_text("utf-8")
    # With only its own programs on the path, there is no pgrep to stop the workers with.
    bare = options | {"env": environment | {"PATH": str(tools)}, "timeout": 300}
    ranking = output_of(tools / "latticecad", "screen", "small.toml", "--json", **bare)
    assert json.loads(ranking)["rows"][0]["status"] == "met"
    if source is wheel_with_lowest_versions:
        files = [ROOT / "tests" / name for name in QUICK_SUBSET]
        output_of(tools / "pytest", "-q", "-k", "not pynastran", *files, **options)


def setup_with_python(folder, script):
    """Run a copy of scripts/setup, with a shell script standing in for Python."""
    shutil.copytree(ROOT / "scripts", folder / "scripts")
    (folder / "python").write_text(f"#!/bin/sh\n{script}\n")
    (folder / "python").chmod(0o755)
    environment = os.environ | {"PYTHON": str(folder / "python")}
    command = [program("bash"), folder / "scripts" / "setup"]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_setup_refuses_an_old_python(tmp_path):
    ended = setup_with_python(tmp_path, '[ "$1" = --version ] && echo Python 3.9.2')
    assert ended.returncode == 1 and "3.11 or later" in ended.stderr and "3.9.2" in ended.stderr


def test_setup_makes_a_half_made_environment_again(tmp_path):
    output_of(sys.executable, "-m", "venv", "--without-pip", tmp_path / ".venv")
    ended = setup_with_python(tmp_path, '[ "$1" = -c ] || { echo "asked: $*"; exit 1; }')
    assert "asked: -m venv --clear .venv" in ended.stdout and "python3-venv" in ended.stderr
