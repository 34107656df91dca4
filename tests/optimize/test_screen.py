import csv
import os
import signal
import subprocess
import threading
import time

import pytest

import latticecad as lc
from cell_files import CELL_FILES
from latticecad._base.executor import run_all
from programs import LATTICECAD, heed_ctrl_c

REQUEST = '[areas]\ndiagonal = [0.005, 0.01]\n[target]\nspeed = 0.35\nstiffness = "max"\n'
BROKEN = "joints = [[0,0,0],[1,0,0],[0,1,1],[1,1,1]]\nstruts = [[0,1],[2,3]]\nperiodic = 1\n"
FREQUENCIES = [f"{kilohertz / 10} kHz" for kilohertz in range(16, 28)]


def lines(path):
    return [line for line in path.read_text().splitlines() if line] if path.exists() else []


def test_cells_are_ranked_and_a_failing_one_is_recorded(write, tmp_path):
    broken = write('name = "=2+2"\n' + BROKEN, "broken.toml")
    cells = ["octet", str(broken), "sc", "bcc"]
    rows = lc.screen(write(REQUEST), tmp_path / "out", cells=cells, workers=1).rows
    assert [(row["cell"], row["status"]) for row in rows] == [
        ("bcc", "met"), ("sc", "met"), ("octet", "missed"), ("=2+2", "failed"),
    ]  # fmt: skip
    assert "disconnected" in rows[-1]["message"]
    for row in rows[:2]:
        analysis = lc.analyze(tmp_path / "out" / row["design"])
        assert (analysis.waves[0].speed, analysis.stiffness) == pytest.approx(
            (0.35, row["stiffness"])
        )
    table = list(csv.DictReader(lines(tmp_path / "out" / "screen.csv")))
    assert table[-1]["cell"] == "'=2+2"


def test_a_faulty_entry_or_file_does_not_lose_the_rest(write):
    good = CELL_FILES["star.lat"]
    catalogue = write(good.replace("star", "torn").replace("Bar conn", "") + good, "all.lat")
    request = lc.define(cell="sc", media={"before": 0.05}, target={"transmission": "max"})
    rows = lc.screen(request, cells=[catalogue, write("v 1 2", "half.wire")], workers=1).rows
    assert [(row["cell"], row["status"]) for row in rows] == [
        ("star", "met"),
        ("torn", "failed"),
        ("half", "failed"),
    ]
    assert "bar connectivities" in rows[1]["message"]


def test_materials_are_ranked_in_si_units():
    request = lc.define(cell="sc", target={"stiffness": "max"})
    rows = lc.screen(request, materials=["pa12", "316l", "alsi10mg"], workers=1).rows
    assert [row["material"] for row in rows] == ["316l", "alsi10mg", "pa12"]


@pytest.mark.parametrize(
    ("request_text", "message"),
    [
        ("[areas]\naxail = 0.01\n[target]\nspeed = 0.3\n", "Did you mean 'axial'"),
        ('[target]\nspeed = "3 kg"\n', "not a unit of speed"),
        ("omega = 0.3\n", "Add \\[target\\]"),
    ],
)
def test_a_mistake_in_the_request_is_bad_input_not_a_finding(write, request_text, message):
    with pytest.raises(lc.InputError, match=message):
        lc.screen(write(request_text), cells=["sc"], workers=1)


@pytest.mark.slow
def test_an_interrupted_screen_resumes(write, tmp_path):
    request, journal = (
        write('cell = "sc"\nlength = "34 mm"\n[target]\nspeed = "max"\n'),
        tmp_path / "out" / "progress.jsonl",
    )
    options = [word for frequency in FREQUENCIES for word in ("--frequency", frequency)]
    command = [*LATTICECAD, "screen", request, "-o", journal.parent, "--workers", "1", *options]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, preexec_fn=heed_ctrl_c) as child:
        while len(lines(journal)) < 2 and child.poll() is None:
            time.sleep(0.02)
        child.send_signal(signal.SIGINT)
    finished = lines(journal)
    assert child.returncode == 1 and 2 <= len(finished) < len(FREQUENCIES)
    journal.write_text(journal.read_text() + '\n["cut sho')
    resumed = lc.screen(request, journal.parent, frequencies=FREQUENCIES, workers=1)
    assert (
        lines(journal)[: len(finished)] == finished and len(lines(journal)) == len(FREQUENCIES) + 1
    )
    assert [row["status"] for row in resumed.rows] == ["met"] * len(FREQUENCIES)


def test_a_job_that_kills_its_process_fails_alone():
    def risky(number):
        return os._exit(1) if number == 2 else number**2

    results = dict(run_all(risky, range(6), workers=2))
    assert "died" in str(results.pop(2))
    assert results == {number: number**2 for number in (0, 1, 3, 4, 5)}


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_local_table(write, tmp_path):
    from distributed import LocalCluster

    request = write('length = "34 mm"\n[target]\nspeed = "max"\n')
    options = {"cells": ["sc", "bcc"], "frequencies": FREQUENCIES[:8]}
    lc.screen(request, tmp_path / "local", **options)
    journal, killed_at = tmp_path / "dask" / "progress.jsonl", []
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=50
    ) as cluster:

        def kill_one():
            deadline = time.monotonic() + 120
            while len(lines(journal)) < 2 and time.monotonic() < deadline:
                time.sleep(0.02)
            os.kill(cluster.workers[0].pid, signal.SIGKILL)
            killed_at.append(len(lines(journal)))

        killer = threading.Thread(target=kill_one)
        killer.start()
        lc.screen(request, tmp_path / "dask", **options, scheduler=cluster.scheduler_address)
        killer.join()
    assert 2 <= killed_at[0] < 16
    assert lines(tmp_path / "dask" / "screen.csv") == lines(tmp_path / "local" / "screen.csv")


def test_a_graded_design_is_shown_and_ranked_by_its_mean_density():
    keys = {
        "cell": "sc",
        "part": {"cells": 2, "layers": 2},
        "media": {"before": 0.01, "after": 0.1},
    }
    request = lc.define(
        **keys, omega=0.8, areas={"transverse": "axial"}, target={"transmission": "max"}
    )
    first, last = (layer.density for layer in lc.design(request).layers)
    (row,) = lc.screen(request, workers=1).rows
    assert abs(first / last - 1) > 0.2 and row["density"] == pytest.approx((first + last) / 2)


def test_rows_from_another_version_of_the_program_are_worked_out_again(tmp_path, monkeypatch):
    request = lc.define(cell="sc", areas={"default": 0.01}, target={"density": "min"})
    lc.screen(request, tmp_path, workers=1)
    journal = tmp_path / "progress.jsonl"
    journal.write_text(journal.read_text().replace('"message": "', '"message": "stale '))
    assert "stale" in lc.screen(request, tmp_path, workers=1).rows[0]["message"]
    monkeypatch.setattr("latticecad._stages.screen_job.source_digest", lambda: "another")
    assert "stale" not in lc.screen(request, tmp_path, workers=1).rows[0]["message"]
