import resource
import signal
import subprocess
import time

import psutil
import pytest

import latticecad as lc
from cell_files import CELL_FILES
from latticecad._base.atomic import atomic_path
from latticecad._geometry.kernel import child
from programs import LATTICECAD, heed_ctrl_c

FIXED = 'cell = "sc"\nlength = "34 mm"\n[areas]\ndefault = 0.017\n[part]\ncells = 2\n'


def test_an_interrupted_write_leaves_the_earlier_file(write, tmp_path):
    path = write("earlier", "part.stl")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "earlier"


@pytest.mark.parametrize(
    ("command", "name"), [("export", "p.stl"), ("export", "p.3mf"), ("analyze", "p.png")]
)
def test_a_full_disk_leaves_the_earlier_file(command, name, write, tmp_path):
    design, earlier = write(FIXED), write("earlier", name)
    lc.analyze(design, tmp_path / "fonts" / "warm.png")

    def fill_at_ten_kilobytes():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    done = subprocess.run(
        [*LATTICECAD, command, design, "-o", earlier],
        capture_output=True,
        text=True,
        preexec_fn=fill_at_ten_kilobytes,
    )
    assert (
        done.returncode == 1
        and "could not be written" in done.stderr
        and "Traceback" not in done.stderr
    )
    assert earlier.read_text() == "earlier" and len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize(
    ("victim", "blow"),
    [
        ("parent", signal.SIGINT),
        ("parent", signal.SIGTERM),
        ("parent", signal.SIGKILL),
        ("mesher", signal.SIGKILL),
    ],
)
def test_stopping_a_mesh_leaves_the_earlier_file_and_no_process(victim, blow, write):
    earlier = write("earlier", "cell.msh")
    command = [*LATTICECAD, "mesh", write(FIXED), "-o", earlier, "--size", "0.35"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c
    ) as process:
        parent, meshers = psutil.Process(process.pid), []
        while not meshers and process.poll() is None:
            time.sleep(0.05)
            meshers = [
                each
                for each in parent.children()
                if "latticecad._geometry.kernel.worker" in each.cmdline()
            ]
        time.sleep(0.3)
        (parent if victim == "parent" else meshers[0]).send_signal(blow)
        message = process.communicate(timeout=60)[1]
    assert process.returncode in (1, -9) and "Traceback" not in message
    alive = psutil.wait_procs(meshers, timeout=5)[1]
    assert [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []
    assert earlier.read_text() == "earlier"


def test_an_input_is_overwritten_only_when_asked(cli, write):
    text = FIXED + '[target]\nspeed = "max"\n'
    path = write(text)
    for arguments in (
        ("design", path, "-o", path),
        ("run", path, "-o", path.parent),
        ("init", path),
        ("export", path, "--parts-list", path),
    ):
        assert cli(*arguments).status == 2 and path.read_text() == text
    assert cli("design", path, "-o", path, "--overwrite").status == 0
    assert "format = 3" in path.read_text()


def test_a_cell_file_is_an_input_too(cli, write):
    cell = write(CELL_FILES["star.obj"], "star.obj")
    outcome = cli("export", write(FIXED.replace('"sc"', '"star.obj"')), "-o", cell)
    assert outcome.status == 2 and cell.read_text() == CELL_FILES["star.obj"]


def test_a_stage_that_fails_keeps_what_came_before(cli, write, tmp_path, monkeypatch):
    child.stop_idle_children()
    monkeypatch.setattr(child, "_WORKER", [LATTICECAD[0], "-c", "raise SystemExit('no luck')"])
    outcome = cli("run", write(FIXED), "-o", "out")
    assert (
        outcome.status == 1
        and "no luck" in outcome.err
        and "design.toml, part.stl, parts.csv are kept" in outcome.err
    )
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        "design.toml",
        "part.stl",
        "parts.csv",
    ]
