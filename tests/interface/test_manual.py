"""The manual's commands and code are run, each page in a folder of its own.

Blocks marked ``console`` or ``python`` run. A ``toml`` block that starts with ``# NAME.toml`` is
saved under that name. Blocks marked ``sh`` install things or take minutes: .ci/run has those.
"""

import os
import re
import runpy
import shutil
import sys
from pathlib import Path

import pytest
import typer

import latticecad as lc
from latticecad._cli.commands import app
from programs import output_of
from references import ROOT
from solids import sound_mesh

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), ROOT / "exports" / "README.md"]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def runnable(page):
    marks = [] if page == ROOT / "README.md" else [pytest.mark.slow]
    return pytest.param(page, id=f"{page.parent.name}/{page.name}", marks=marks)


@pytest.mark.parametrize(
    "page", [runnable(p) for p in PAGES if {"console", "python"} & dict(blocks(p)).keys()]
)
def test_a_page_runs_without_error(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": tmp_path, "env": os.environ | {"PATH": path}}
    printed = ""
    for kind, text in blocks(page):
        if kind == "toml" and (name := re.match(r"# (\S+\.toml)", text)):
            (tmp_path / name[1]).write_text(text, "utf-8")
        elif kind == "console":
            printed += output_of("bash", "-ec", text, **options)
        elif kind == "python":
            printed += output_of(sys.executable, "-c", text, **options)
    assert printed
    for part in tmp_path.rglob("*.stl"):
        sound_mesh(part)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text("utf-8"))
    assert [link for link in links if "://" not in link and not (page.parent / link).exists()] == []


def test_every_command_and_flag_is_in_the_manual():
    page = (ROOT / "docs" / "commands.md").read_text("utf-8")
    commands = typer.main.get_command(app).commands
    flags = {
        flag
        for command in commands.values()
        for each in command.params
        for flag in each.opts
        if flag[:2] == "--"
    }
    assert [word for word in (*(f"`{name}" for name in commands), *flags) if word not in page] == []


@pytest.mark.parametrize(
    "example", sorted((ROOT / "examples").glob("*.toml")), ids=lambda path: path.name
)
def test_every_example_is_a_design_that_saves_and_loads(example, tmp_path):
    design = lc.load(example)
    lc.save(design, tmp_path / "copy.toml")
    assert lc.load(tmp_path / "copy.toml").areas == design.areas


@pytest.mark.slow
def test_the_water_window_passes_what_it_was_designed_for(tmp_path):
    rows = output_of(sys.executable, ROOT / "examples" / "water_window.py", tmp_path).splitlines()
    assert "99.0%" in rows[1] and "1.48 MRayl" in rows[2]


@pytest.mark.slow
def test_the_papers_figures_are_remade(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["paper_figures.py", str(tmp_path)])
    example = runpy.run_path(str(ROOT / "examples" / "paper_figures.py"))
    example["FASTEST"][:] = [
        "BCC fast"
    ]  # the pictures get one cell: test_bounds.py traces all five
    example["main"]()
    assert "| BCC slow | 0.10 | 0.0770 | 0.24 | 0.23" in capsys.readouterr().out
    assert len(list(tmp_path.glob("fig*.png"))) == 7
