import io
import re
import tracemalloc
import warnings
import zipfile

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import latticecad as lc
from cell_files import CELL_FILES
from latticecad._base import limits
from latticecad._base.text import parse_number
from latticecad._model.design import lattice_of
from latticecad._model.units import to_si
from references import ROOT

seeded = settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=120,
    suppress_health_check=list(HealthCheck),
)
FIXED = {"cell": "octet", "length": "34 mm", "areas": {"default": 0.01}}


def sparse_file(path, size):
    with path.open("wb") as stream:
        stream.truncate(size)
    return path


def packed_claim(path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**10,)}
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("base.npy", header.getvalue())
    return path


def text_file(path, text):
    path.write_text(text)
    return path


EXCESSES = {
    "design bytes": lambda folder: lc.load(sparse_file(folder / "d.toml", 10**9)),
    "cell bytes": lambda folder: lc.define(cell=sparse_file(folder / "c.lat", 10**9)),
    "signal bytes": lambda folder: lc.measure(sparse_file(folder / "s.csv", 10**9), distance="1 m"),
    "brackets": lambda folder: lc.load(text_file(folder / "d.toml", "cell = " + "[" * 5000)),
    "dotted keys": lambda folder: lc.load(text_file(folder / "d.toml", "a." * 5000 + "a = 1")),
    "xml depth": lambda folder: lc.define(cell=text_file(folder / "c.ltcx", "<a>" * 5000)),
    "struts": lambda _: lc.define(
        cell=lc.Cell(name="c", joints=np.eye(3), struts=[(0, 1)] * 30_000)
    ),
    "elements": lambda _: lc.define(cell="sc", beam={"elements": 10**6}),
    "cells": lambda _: lc.define(cell="sc", part={"cells": [1000, 1000, 1000]}),
    "part struts": lambda _: lc.export(lc.define(**FIXED, part={"cells": 140_000})),
    "facets": lambda _: lc.export(lc.define(**FIXED, part={"chord": "2e-6 mm"})),
    "shape bytes": lambda folder: lc.export(
        lc.define(**FIXED, part={"shape": str(sparse_file(folder / "s.stl", 10**9))})
    ),
    "tetrahedra": lambda _: lc.mesh(lc.define(**FIXED), size=0.01),
    "simulated samples": lambda _: lc.simulate(lc.define(**FIXED), cells=9000),
    "packed samples": lambda folder: lc.measure(packed_claim(folder / "s.npz"), distance="1 m"),
}


@pytest.mark.parametrize("excess", EXCESSES)
def test_a_limit_refuses_before_memory_is_taken(excess, tmp_path):
    with pytest.raises(lc.InputError, match="past the limit"):
        EXCESSES[excess](tmp_path)  # once to load the modules
    tracemalloc.start()
    with pytest.raises(lc.InputError):
        EXCESSES[excess](tmp_path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6


def test_the_manual_states_every_limit():
    page = (ROOT / "docs" / "limits.md").read_text("utf-8")
    stated = [limit for limit in vars(limits).values() if isinstance(limit, limits.SizeLimit)]
    assert [limit for limit in stated if f"| {limit.most:,} |" not in page] == []


@pytest.mark.parametrize("entity", ['"lol"', 'SYSTEM "secret.txt"'])
def test_xml_entities_are_refused(entity, write):
    write("secret", "secret.txt")
    path = write(f'<!DOCTYPE graph [<!ENTITY a {entity}>]><graph name="&a;"/>', "c.ltcx")
    with pytest.raises(lc.InputError, match="entities"):
        lc.define(cell=path)


TOKENS = [
    "",
    "0",
    "-1",
    "1e308",
    "1e-320",
    "nan",
    "inf",
    "9" * 400,
    "2,200",
    "0,5",
    '"',
    "'",
    "[",
    "]",
    "[]",
    "{}",
    ",",
    ";",
    "\n",
    "#",
    "=",
    "<",
    "&",
    "é",
    "²",
    "\0",
    "true",
    '"max"',
    '"1 mm"',
    "1979-05-27",
]
SIGNALS = "Sample Interval,1e-5\ntime (s),base,top\n(s),(V),(V)\n" + "".join(
    "{:.5f},{:.4f},{:.4f}\n".format(n * 1e-5, *np.sin(n) * np.exp(-((n / 8 - np.r_[3, 8]) ** 2)))
    for n in range(100)
)
SAMPLES = {
    "design.toml": (ROOT / "tests/fixtures/format-1.toml").read_text("utf-8"),
    "signals.csv": SIGNALS,
    **CELL_FILES,
}


@st.composite
def damaged(draw, text):
    pieces = re.findall(r'"[^"\n]*"|[\w.+-]+|\s+|.', text)
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(pieces) - 1))
        pieces[at] = draw(st.sampled_from(TOKENS) | st.sampled_from(pieces) | st.text(max_size=4))
    return "".join(pieces).encode() + draw(st.just(b"") | st.binary(max_size=3))


@pytest.mark.parametrize("name", SAMPLES)
@seeded
@given(data=st.data())
def test_a_damaged_file_is_read_or_refused_by_name(name, data, write):
    path = write(data.draw(damaged(SAMPLES[name])), name)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            warnings.simplefilter("ignore", lc.LatticecadWarning)
            if name == "signals.csv":
                assert 0 < lc.measure(path, distance="1 m").speed < np.inf
            else:
                design = (
                    lc.load(path)
                    if name == "design.toml"
                    else lc.define(cell=path, areas={"default": 1e-6})
                )
                assert (
                    np.isfinite(lattice_of(design).lengths).all()
                    and lattice_of(design).lengths.min() > 0
                )
    except lc.InputError as error:
        assert name in str(error)


@seeded
@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(".,"))
def test_a_number_reads_back_with_either_decimal_mark(value, mark):
    assert parse_number(repr(value).replace(".", mark), mark) == value


@seeded
@given(st.text("0123456789.,e+- kHzm/s*^()²", max_size=12))
def test_any_text_is_a_finite_quantity_or_a_refusal(text):
    try:
        assert np.isfinite(to_si(text, "frequency"))
    except lc.InputError as error:
        assert error.problem.endswith(".")
