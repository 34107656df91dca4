"""The keys that format 3 adds."""

import shutil
import tomllib

import pytest

import latticecad as lc
from references import ROOT

FIXTURE = ROOT / "tests" / "fixtures" / "format-3.toml"


def test_a_format_3_file_opens_whole_and_is_written_back_whole(tmp_path):
    lc.save(lc.load(shutil.copy(FIXTURE, tmp_path)), tmp_path / "copy.toml")
    written = tomllib.loads((tmp_path / "copy.toml").read_text("utf-8"))
    assert written == tomllib.loads(FIXTURE.read_text("utf-8"))


def test_a_moved_result_still_finds_its_base_and_top(tmp_path):
    lc.save(lc.load(shutil.copy(FIXTURE, tmp_path)), tmp_path / "far" / "a.toml")
    moved = lc.load(tmp_path / "far" / "a.toml")
    assert moved.part.base.resolve() == (tmp_path / "foot.stl").resolve()
    assert moved.part.top.resolve() == (tmp_path / "ends" / "boss.stl").resolve()
    assert {moved.part.base, moved.part.top} < set(moved.files)


@pytest.mark.parametrize(
    ("typed", "kilograms"),
    [("0.5 kg", 0.5), ("500g", 0.5), ("0,5 KG", 0.5), ("1 lb", 0.45359237), (0, 0)],
)
def test_a_payload_is_a_mass_in_any_unit(typed, kilograms):
    assert lc.define(cell="sc", part={"payload": typed}).part.payload == pytest.approx(kilograms)


@pytest.mark.parametrize(
    ("typed", "message"), [(0.5, "no unit"), ("-1 kg", "0"), ("5 mm", "not a unit of mass")]
)
def test_a_bad_payload_names_its_field(typed, message):
    with pytest.raises(lc.InputError, match=message) as failure:
        lc.define(cell="sc", part={"payload": typed})
    assert failure.value.field == "part.payload"


def test_a_known_material_needs_only_the_figures_that_differ():
    plain = lc.define(cell="sc").material
    lossy = lc.define(cell="sc", material={"name": "pa12", "loss_factor": 0.03}).material
    assert vars(lossy) == pytest.approx(vars(plain) | {"loss_factor": 0.03})
    whole = {"name": "pa12", "density": "1 g/cm³", "youngs_modulus": "2 GPa", "poissons_ratio": 0.4}
    assert lc.define(cell="sc", material=whole).material.yield_strength is None
