import math
import tomllib

import pytest

import latticecad as lc
from latticecad._formats.design_writer import design_table
from latticecad._model.units import to_si
from references import ROOT

PLAIN = """cell = "bcc"  # é
material = "pa12"
frequency = "2.2 kHz"
omega = 0.35

[areas]
axial = [0.005, 0.017]
transverse = "axial"

[masses]
corner = "3 mm tungsten-carbide"

[target]
speed = "330 m/s"
"""
FORMS = {
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 with no mark": PLAIN.encode("utf-16-be"),
    "windows": PLAIN.replace("\n", "\r\n").encode("cp1252"),
    "upper case": PLAIN.upper(),
    "spaces": PLAIN.replace('= "', '=   " ').replace("\n", " \n\n  "),
    "title": "My first design\n" + PLAIN,
    "decimal commas": PLAIN.replace("0.35", "0,35")
    .replace("2.2", "2,2")
    .replace("[0.005, 0.017]", "[0,005; 0,017]"),
    "no space": PLAIN.replace("2.2 kHz", "2200Hz").replace("3 mm", "3mm"),
    "thin space": PLAIN.replace("2.2 kHz", "2\u202f200\xa0Hz"),
    "curly quotes": PLAIN.replace('"bcc"', "“bcc”"),
    "no quotes": PLAIN.replace('"', ""),
    "radians": PLAIN.replace("2.2 kHz", f"{4400 * math.pi!r} rad/s"),
    "other units": PLAIN.replace("330 m/s", "0.33 km/s").replace(
        "3 mm tungsten-carbide", "0.3 cm Tungsten carbide"
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_files_as_people_save_them(form, write):
    expected = design_table(lc.load(write(PLAIN)))
    assert design_table(lc.load(write(FORMS[form], "mes pièces/ma pièce.toml"))) == expected


def test_any_two_of_frequency_length_and_omega_set_the_scale():
    assert lc.define(cell="sc", frequency="2.2 kHz").length == pytest.approx(0.0342, abs=5e-5)
    assert lc.define(cell="sc", length="34.2333 mm").frequency == pytest.approx(2200, rel=1e-5)
    assert lc.define(cell="sc", length="34.2333 mm", frequency="4.4 kHz").omega == pytest.approx(
        0.7, rel=1e-5
    )
    assert lc.define(cell="sc").length is None


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("1/8 in", "length", 0.003175),
        ("50 µm", "length", 5e-5),
        ("3.175 mm", "length", 0.003175),
        ("34 MM", "length", 0.034),
        ("1,234.5 Hz", "frequency", 1234.5),
        ("1.234,5 Hz", "frequency", 1234.5),
        ("0,125 MHz", "frequency", 125e3),
        ("60 rpm", "frequency", 1),
        ("930 kg/m3", "density", 930),
        ("0.93 g·cm⁻³", "density", 930),
        ("1700 N/mm²", "stiffness", 1.7e9),
        ("120 mpa", "stiffness", 1.2e8),
        ("1.48e6 kg/(m²·s)", "impedance", 1.48e6),
        ("1.48 MRayl", "impedance", 1.48e6),
    ],
)
def test_quantities(text, kind, value):
    assert to_si(text, kind) == pytest.approx(value)


@pytest.mark.parametrize(
    ("lines", "field", "hint"),
    [
        ('cell = "bbc"', "cell", "Did you mean 'bcc'"),
        ('cell = "missing.wire"', "cell", "no file"),
        ('material = "pa-21"', "material", "Did you mean 'pa12'"),
        ('frequncy = "2 kHz"', "frequncy", "Did you mean 'frequency'"),
        ("areas.diagnal = 0.01", "areas.diagnal", "Did you mean 'diagonal'"),
        ('areas.axial = "transvers"', "areas.axial", "Did you mean 'transverse'"),
        ('masses.centre = "3 mm steel"', "masses.centre", "Did you mean 'center'"),
        ('length = "3 cm"\nmasses.corner = "3 mm stele"', "masses.corner", "Did you mean 'steel'"),
        ("target.sped = 0.3", "target.sped", "Did you mean 'speed'"),
        ('target.impedance = "watr"', "target.impedance", "Did you mean 'water'"),
        ('target = {speed = 0.3, model = "soild"}', "target.model", "Did you mean 'solid'"),
        ('part.printer = "slz"', "part.printer", "Did you mean 'sls'"),
        ('frequency = "2.2 mm"', "frequency", "not a unit of frequency"),
        ('target.speed = "330 Hz"', "target.speed", "not a unit of speed"),
        ("frequency = 2200", "frequency", "has no unit"),
        ("length = 34", "length", "has no unit"),
        ("part.fit = 0.1", "part.fit", "has no unit"),
        ('frequency = "2,200 Hz"', "frequency", "ambiguous.*2200 or 2.2"),
        ('frequency = "2.200 Hz"', "frequency", "ambiguous"),
        ('frequency = "2200 /s"', "frequency", "cycles or radians"),
        ('frequency = "2 mHz"', "frequency", "Write 'MHz'"),
        ('length = "34 m"\nfrequency = "2.2 kHz"', "omega", "Check the units"),
        ("omega = 13823", "omega", "non-dimensional"),
        ('length = "30 mm"\nfrequency = "2.2 kHz"\nomega = 0.35', "omega", "any two"),
        ("areas.axial = [0.017, 0.005]", "areas.axial", "reversed"),
        ("areas.axial = [1, 2, 3]", "areas.axial", "two values"),
        ('areas = {axial = "diagonal", diagonal = "axial"}', "areas.axial", "circle"),
        ("areas.axial = -0.01", "areas.axial", "impossible"),
        ("areas.axial = nan", "areas.axial", "finite"),
        ("areas.axial = true", "areas.axial", "finite"),
        ("masses.corner = -1", "masses.corner", "impossible"),
        ("omega = inf", "omega", "finite"),
        ("omega = 0", "omega", "greater than 0"),
        ('frequency = "-2 kHz"', "frequency", "greater than 0"),
        ("areas.default = 0.1", "areas", "fill the cell"),
        ('masses.corner = "3 mm steel"', "frequency", "physical size"),
        ('target = {speed = "max", density = "min"}', "target.density", "only one"),
        ("target.speed = 0", "target.speed", "positive"),
        ("target.transmission = 0.9", "target.transmission", "media"),
        ("direction = [0, 1, 0]", "direction", "periodic = 3"),
        ("part.cells = 0", "part.cells", "greater than or equal to 1"),
        ("part.cells = 2.5", "part.cells", "integer"),
        ("omega = 0.3\nOmega = 0.4", "Omega", "twice"),
        ("format = 4\nnovelty = 1", "format", "format 4.*Upgrade"),
        ("omega 0.3", "line 2", "key = value"),
    ],
)
def test_bad_input_names_the_file_the_field_and_the_remedy(lines, field, hint, write):
    path = write(lines if lines.startswith("cell") else f'cell = "bcc"\n{lines}')
    with pytest.raises(lc.InputError, match=hint) as failure:
        lc.load(path)
    assert str(failure.value).startswith(f"{path}: {field}: ")


def test_a_format_1_file_opens_whole_and_is_written_back_whole(tmp_path):
    design = lc.load(ROOT / "tests" / "fixtures" / "format-1.toml")
    assert design.length == pytest.approx(0.1 * (2.5e9 / 1100) ** 0.5 / (2 * math.pi * 700))
    assert design.areas == {"rail": (0.005, 0.015), "rung": "rail"}
    assert (design.masses["far"].diameter, design.masses["far"].material.density) == (
        2,
        pytest.approx(8500),
    )
    lc.save(design, tmp_path / "copy.toml")
    stored, written = (
        tomllib.loads(p.read_text("utf-8")) for p in (design.files[0], tmp_path / "copy.toml")
    )
    assert written.keys() == stored.keys()
    for table in ("areas", "socket_masses", "media", "beam", "material"):
        assert written[table] == stored[table]
    assert written["part"] == stored["part"] | {"cells": 4}
    assert written["target"] | {"family": "longitudinal"} == stored["target"]
    assert lc.design(tmp_path / "copy.toml").achieved == pytest.approx(lc.design(design).achieved)


def test_a_result_is_fixed_repeatable_and_still_meets_its_target(write, tmp_path):
    request = write(PLAIN.replace('"3 mm tungsten-carbide"', "[0.002, 0.02]"))
    first, _ = (lc.design(request, tmp_path / name) for name in ("a.toml", "b.toml"))
    assert (tmp_path / "a.toml").read_text() == (tmp_path / "b.toml").read_text()
    stored = tomllib.loads((tmp_path / "a.toml").read_text("utf-8"))
    assert stored["format"] == 3 and all(
        isinstance(area, float) for area in stored["areas"].values()
    )
    assert lc.design(tmp_path / "a.toml").achieved == pytest.approx(first.achieved, rel=1e-9)
