"""Every signal here is synthetic: a Hann burst that crosses 0.9 m at a known speed."""

import numpy as np
import pytest

import latticecad as lc
from references import REFERENCES

SPEED, DISTANCE, STEP = 331.7, "900 mm", 2e-5
TIMES = STEP * np.arange(-100, 500)


def burst(delay, seed, noise=0.03, height=1.0):
    phase = 2 * np.pi * 2200 * (TIMES - delay)
    random = np.random.default_rng(seed)
    clean = np.sin(phase) * np.sin(np.clip(phase / 8, 0, np.pi)) ** 2
    return (
        height * (clean + noise * random.standard_normal(len(TIMES)))
        + random.uniform(-3, 3)
        + 20 * TIMES
    )


BASE, TOP = burst(0, 1), burst(0.9 / SPEED, 2, height=-0.2)


def table(*columns, header="time (s),base,top", separator=",", mark=".", form="{:.7g}"):
    rows = [
        separator.join(form.format(v).replace(".", mark) for v in row)
        for row in zip(*columns, strict=True)
    ]
    return "\n".join([*filter(None, [header]), *rows]) + "\n"


PLAIN = table(TIMES, BASE, TOP)
FORMS = {
    "no header": table(TIMES, BASE, TOP, header=""),
    "swapped columns": table(TOP, TIMES, BASE, header="Top (V),Time,Base (V)"),
    "milliseconds": table(1e3 * TIMES, BASE, TOP, header="Time [ms]\tCH1\tCH2", separator="\t"),
    "unit as title": table(1e3 * TIMES, BASE, TOP, header="milliseconds,base,top"),
    "unit suffix": table(1e6 * TIMES, BASE, TOP, header="time_us,input,output"),
    "unit row": table(
        1e6 * TIMES,
        BASE,
        TOP,
        header="Zeit;Kanal A;Kanal B\n(µs);(V);(mV)\n",
        separator=";",
        mark=",",
    ).encode("cp1252"),
    "spaces": table(TIMES, BASE, TOP, header="# t (s) base (V) top (V)", separator="  ", mark=","),
    "quoted commas": table(TIMES, BASE, TOP, mark=",", form='"{:.7g}"'),
    "preamble": "Model,DPO3014\nRecord Length,600\nSample Interval,2e-05\n\nLabel,,\n"
    + table(TIMES, BASE, TOP, header="TIME,CH1,CH2")
    + "End of data\n",
    "counted samples": "X,CH1,CH2,Start,Increment\nSequence,Volt,Volt,-2e-3,2e-5\n"
    + table(range(600), BASE, TOP, header=""),
    "spaces after commas": PLAIN.replace(",", ", "),
    "utf-16": PLAIN.replace("\n", "\r\n").encode("utf-16"),
    "empty rows": PLAIN.replace("\n", "\n,,\n"),
}


@pytest.mark.parametrize("form", FORMS)
def test_signals_as_instruments_save_them(form, write):
    expected = lc.measure(write(PLAIN, "plain.csv"), distance=DISTANCE)
    assert (expected.speed, expected.frequency) == pytest.approx((SPEED, 2200), rel=0.01)
    assert lc.measure(write(FORMS[form], "other.csv"), distance=DISTANCE).speed == pytest.approx(
        expected.speed, rel=1e-5
    )


def test_numpy_files(tmp_path):
    np.save(tmp_path / "a.npy", np.column_stack([TIMES, BASE, TOP]))
    np.savez(tmp_path / "b.npz", top=TOP, base=BASE, time=TIMES)
    np.save(tmp_path / "c.npy", [BASE, TOP])
    result = lc.measure(
        [tmp_path / n for n in ("a.npy", "b.npz", "c.npy")], distance=DISTANCE, sample_rate="50 kHz"
    )
    assert result.speeds == pytest.approx([SPEED] * 3, rel=0.01)
    np.save(tmp_path / "d.npy", np.array([{}, {}]))
    with pytest.raises(lc.InputError, match="not a NumPy file of plain numbers"):
        lc.measure(tmp_path / "d.npy", distance=DISTANCE)


def test_many_pairs_give_a_mean_and_a_spread_beside_the_prediction(write, tmp_path):
    speeds = SPEED * np.array([0.97, 0.99, 1.01, 1.03])
    columns = [burst(0, seed, 0.1) for seed in range(4)] + [
        burst(0.9 / s, 9 + i, 0.1) for i, s in enumerate(speeds)
    ]
    header = "time," + ",".join(f"{side} {n}" for side in ("base", "top") for n in range(4))
    design = REFERENCES["bcc-fast"].design()
    result = lc.measure(
        write(table(TIMES, *columns, header=header), "s.csv"),
        tmp_path / "m.png",
        design=design,
        distance=DISTANCE,
    )
    assert len(result.speeds) == 16 and result.speed == pytest.approx(SPEED, rel=0.01)
    assert result.spread == pytest.approx(speeds.std(), rel=0.3)
    assert (result.model, result.predicted) == ("frame", pytest.approx(570.2, abs=0.1))


def test_simulated_signals_are_called_synthetic_and_measure_alike(tmp_path):
    design = REFERENCES["octet"].design()
    simulated = lc.simulate(design, tmp_path / "s.csv", cells=30)
    assert (tmp_path / "s.csv").read_text().startswith("Synthetic")
    measured = lc.measure(tmp_path / "s.csv", design=design)
    assert measured.to_dict()["time_of_flight_speed"] == pytest.approx(
        simulated.time_of_flight_speed, rel=1e-5
    )
    ridge = np.interp(0.35, measured.spectrum.omegas, measured.spectrum.ridge)
    assert ridge == pytest.approx(
        lc.analyze(design).waves[0].wavenumber, abs=measured.spectrum.resolution
    )


def test_crosstalk_is_not_taken_for_the_arrival(write):
    result = lc.measure(write(table(TIMES, BASE, TOP + 0.15 * BASE), "s.csv"), distance=DISTANCE)
    assert result.speed == pytest.approx(SPEED, rel=0.01) and "Crosstalk" in result.warnings[0]


def test_a_file_for_each_channel(write):
    top, base = (
        write(table(TIMES, signal, header="Time,Ampl"), name)
        for signal, name in ((TOP, "top.csv"), (BASE, "base.csv"))
    )
    assert lc.measure([top, base], distance=DISTANCE).speed == pytest.approx(SPEED, rel=0.01)
    late = write(table(TIMES + 1e-3, TOP, header="Time,Ampl"), "late.csv")
    expected = 0.9 / (0.9 / SPEED + 1e-3)
    assert lc.measure([base, late], distance=DISTANCE).speed == pytest.approx(expected, rel=0.01)


def test_files_of_different_bursts_are_not_averaged(write):
    files = [write(PLAIN, "a.csv"), write(table(3 * TIMES, BASE, TOP), "b.csv")]
    with pytest.raises(lc.InputError, match=r"b\.csv: its burst is at 7"):
        lc.measure(files, distance=DISTANCE)


def test_an_eight_bit_converter_is_not_taken_for_clipping(write):
    coarse = [np.rint(40 * (burst(delay, 0, noise=0) - 20 * TIMES)) for delay in (0, 0.9 / SPEED)]
    assert lc.measure(
        write(table(TIMES, *coarse), "s.csv"), distance=DISTANCE
    ).speed == pytest.approx(SPEED, rel=2e-3)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (table(*(np.delete(c, 200) for c in (TIMES, BASE, TOP))), "sampling is uneven"),
        (table(TIMES, BASE, header="time,base"), "top column is missing"),
        (table(BASE, TOP, header="base,top"), "time column is missing"),
        (table(TIMES, TOP, BASE), "Check which is the base"),
        (table(TIMES, BASE, np.random.default_rng(0).standard_normal(600)), "no burst stands out"),
        (table(TIMES, BASE, 0 * TOP), "constant"),
        (table(TIMES, BASE, np.where(TIMES == 0, np.nan, TOP)), "line 102, column 3"),
        (table(TIMES, BASE, TOP, header="time (mm),base,top"), "not a unit of time"),
        (table(*(c[:285] for c in (TIMES, BASE, TOP))), "top: the record ends inside"),
        (table(*(c[145:] for c in (TIMES, BASE, TOP))), "base: the record starts inside"),
        (table(TIMES, BASE, 0.2 * BASE + 1e-3 * np.sin(TIMES**2 * 1e12)), "top: no burst"),
        ("", "empty"),
    ],
)
def test_faulty_signals_get_their_cause(content, cause, write):
    with pytest.raises(lc.InputError, match=f"s.csv.*{cause}"):
        lc.measure(write(content, "s.csv"), distance=DISTANCE)


def test_milliseconds_are_never_silently_read_as_seconds(write):
    path = write(table(1e3 * TIMES, BASE, TOP, header="time,base,top"), "s.csv")
    with (
        pytest.warns(lc.LatticecadWarning, match="taken as seconds"),
        pytest.raises(lc.InputError, match="not in seconds"),
    ):
        lc.measure(path, design=REFERENCES["sc"].design())
