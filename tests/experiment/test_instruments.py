"""Synthetic bursts that cross 0.9 m at 300 m/s, laid out as instruments lay theirs out."""

from itertools import zip_longest

import numpy as np
import pytest

import latticecad as lc

pytestmark = pytest.mark.filterwarnings("error::latticecad.LatticecadWarning")


def sampled(delay, start=-1e-3, step=4e-5, count=250):
    times = start + step * np.arange(count)
    phase = 2 * np.pi * 2200 * (times - delay)
    return times, np.sin(phase) * np.sin(np.clip(phase / 8, 0, np.pi)) ** 2


T, BASE = sampled(0)
_, TOP = sampled(3e-3)
_, DECOY = sampled(1e-3)
T_LATE, LATE = sampled(3e-3, start=-5e-4)  # the top, on other clocks
T_FINE, FINE = sampled(3e-3, start=2e-3, step=1e-5, count=900)
N = range(250)


def rows(*columns, form=None):
    form = form or ",".join(["{}"] * len(columns))
    return "".join(
        form.format(*(v if isinstance(v, str) else f"{v:.7g}" for v in row)) + "\n"
        for row in zip_longest(*columns, fillvalue="")
    )


def tabs(text):
    return text.replace(",", "\t")


def labview(settings, titles, body):
    head = "LabVIEW Measurement,\nWriter_Version,2\nTime,09:30:00.5\n***End_of_Header***,\n,\n"
    return tabs(f"{head}Channels,2,\n{settings}***End_of_Header***,,\n{titles},Comment\n{body}")


def polytec(times, signal):
    head = "Source File Name:\tshot 1.pvd\nSignal:\tTime - Vib Velocity - Samples\n\n"
    return head + tabs("Time,Time Signal\n[ s ],[ m/s ]\n" + rows(times, signal))


def tektronix(times, signal):
    side = ["Record Length,250,Points", "Sample Interval,4e-5,s", "Trigger Point,25,Samples"]
    return rows([*side, *[",,"] * 247], times, signal)


BOTH = rows(BASE, TOP)
STATED = "Samples,250,250\nX0,-1.0E-3,-5.0E-4\nDelta_X,4.0E-5,4.0E-5\n"
ONE_FILE = {
    "interval, unit in the next field": "Sample Interval,40,us\nbase,top\n" + BOTH,
    "interval, unit in its field": "Sampling period,0.04 ms\nbase,top\n" + BOTH,
    "interval, unit in the label": "Time step [µs],40\nbase,top\n" + BOTH,
    "interval, unit in brackets": "dt,40,(usec)\n" + BOTH,
    "interval, unit on its own line": "Horizontal Units,ms\nSample Interval,0.04\nA,B\n" + BOTH,
    "interval below the titles": "base,top\nSample Interval,4e-5\n" + BOTH,
    "interval in a comment": "# dt = 40 us\n# base top\n" + BOTH.replace(",", " "),
    "interval among spaces": "Sample Interval 40 us\nbase top\n" + BOTH.replace(",", " "),
    "interval with a decimal comma": ("Increment,0.04,ms\nbase,top\n" + BOTH).translate(
        str.maketrans(",.", ";,")
    ),
    "rate": "Start Time,09:30:00\nSample Rate,25000\nbase,top\n" + BOTH,
    "rate in the next field": "Start,21.12.2026\nSample Rate,25,kHz\nbase,top\n" + BOTH,
    "rate in samples": "Sampling Rate:,0.025 MSa/s\nbase,top\n" + BOTH,
    "rate in the label": "Sample Rate (kS/s),25\nbase,top\n" + BOTH,
    "rate in a comment": "#Sample rate: 25000Hz\n#Samples: 250\nbase,top\n" + BOTH,
    "rate of the converter, not the file": "Sample Rate,1 GSa/s\nt,a,b\n" + rows(T, BASE, TOP),
    "a start for each": "Start,-1,-0.5,ms\nInterval,40,us\nbase,top\n" + rows(BASE, LATE),
    "a line for each": "CH1 t0,-1e-3\nCH1 dt,4e-5\nCH2 t0,2e-3\nCH2 dt,1e-5\nCH1,CH2\n"
    + rows(BASE, FINE),
    "two time columns": "time (s),base,time (ms),top\n" + rows(T, BASE, 1e3 * T_LATE, LATE),
    "two time columns, no titles": rows(T, BASE, T_LATE, LATE),
    "two time columns, each after": "base,t,top,t\n" + rows(BASE, T, LATE, T_LATE),
    "two time columns, by name": "t_top,t_base,base,top\n" + rows(T_LATE, T, BASE, LATE),
    "two time columns, by number": "t1,t2,base,top\n" + rows(T, T_LATE, BASE, LATE),
    "two lengths": "time,base,time,top\n" + rows(T, BASE, T_FINE, FINE),
    "two lengths, long one first": "time,top,time,base\n" + rows(T_FINE, FINE, T, BASE),
    "absolute and relative time": "time,elapsed time,base,top\n" + rows(T + 5, T, BASE, TOP),
    "any units": "Time,top,base\nms,furlong/fortnight,%\n" + rows(1e3 * T, TOP, BASE),
    "any units, no time": "dt,4e-5\ntop,base\nstrain,°C\n" + rows(TOP, BASE),
    "units and comments": "Time,top,base\nms,V,V\n,laser,shaker\n" + rows(1e3 * T, TOP, BASE),
    "unit in a long suffix": "TIME_MSEC,base,top\n" + rows(1e3 * T, BASE, TOP),
    "full-width letters": "Sample Interval,４０,ｕｓ\nbase,top\n" + BOTH,
    "a Japanese code page": ("試料、上\nt,base,top\n" + rows(T, BASE, TOP)).encode("cp932"),
    "signals called x and y": "t,x,y\n" + rows(T, BASE, TOP),
    "Keysight": "x-axis,1,2\nsecond,Volt,Volt\n" + rows(T, ["", "", *BASE[2:]], TOP[:-3]),
    "Keysight, one starts late": "dt,4e-5\n1st,2nd\n" + rows(BASE, [""] * 20 + [*TOP[20:]]),
    "Red Pitaya": "TIME ms, IN1, IN2\n" + rows(1e3 * T, BASE, TOP),
    "numbered inputs": "% Time (s), Input 1 (V), Input 2 (V)\n" + rows(T, BASE, TOP),
    "Rigol X(CH1)": "X(CH1),Y(CH1),X(CH2),Y(CH2),\n" + rows(T, BASE, T_LATE, LATE),
    "Rigol X(CH1), units": "X(CH1),CH1,X(CH2),CH2\nSecond,Volt,Second,Volt\n"
    + rows(T, BASE, T_LATE, LATE),
    "Rigol tInc": "CH1V,CH2V,t0 =-1.0e-03, tInc = 4.0e-05,\n" + BOTH.replace("\n", ",,\n"),
    "LabVIEW, no X column": labview(
        STATED, "X_Value,Untitled,Untitled 1", rows(BASE, LATE, form=",{},{}")
    ),
    "LabVIEW, a row that says Time": labview(
        "Y_Unit_Label,g,g\nX_Dimension,Time,Time\n" + STATED,
        "X_Value,Acceleration_0,Acceleration_1",
        rows(BASE, LATE, form=",{},{}"),
    ),
    "GW Instek": "Source,CH1,Source,CH2,\nSampling Period,4e-5,Sampling Period,4e-5,\n"
    "Time, ,Time, ,\nMode,Fast,Mode,Fast,\nWaveform Data,,Waveform Data,,\n"
    + rows(T, BASE, T_LATE, LATE),
    "a date called Time": "Time,2026-03-09 08:15,Time,08:15\nProbe,10X,Probe,10X\n"
    + rows(T, BASE, T_LATE, LATE),
    "LabVIEW, one X column": labview(STATED, "X_Value,base,top", rows(T, BASE, LATE)),
    "LabVIEW, an X column each": labview(
        "X0,-1.0E-3,,-5.0E-4,\nDelta_X,4.0E-5,,4.0E-5,\n",
        "X_Value,base,X_Value,top",
        rows(T, BASE, T_LATE, LATE),
    ).replace(".", ","),
    "PicoScope, an unused channel clipped": "Time,base,top,Channel C\n(ms),(V),(mV),(V)\n\n"
    + rows(1e3 * T, BASE, TOP, ["∞" if v > 0.5 else v for v in DECOY]),
}
RIGOL = "X,CH1,Start,Increment,\nSequence,Volt,{},{},\n"
TWO_FILES = {
    "Polytec": (polytec(T, BASE), polytec(T_FINE, FINE)),
    "Tektronix": (tektronix(T, BASE), tektronix(T_LATE, LATE)),
    "Rigol Start": (
        RIGOL.format(-1e-3, 4e-5) + rows(N, BASE),
        RIGOL.format(2e-3, 1e-5) + rows(range(900), FINE),
    ),
    "Rigol, counted from further on": (
        RIGOL.format(-1e-3, 4e-5) + rows(N, BASE),
        RIGOL.format(-2e-3, 4e-5) + rows(range(25, 275), TOP),
    ),
    "Rigol t0": (
        "CH1V,t0 =-1.0e-03, tInc = 4.0e-05,\n" + rows(BASE, form="{},,"),
        "CH2V,t0 = 2ms, tInc = 1e-05s,\n" + rows(FINE, form="{},,"),
    ),
    "one column": (
        "Points:,250\nXOrg:,-1e-3\nXInc:,4e-5\n" + rows(BASE),
        "Start time: 2 ms\nSample Interval: 10 us\nVolts\n" + rows(FINE),
    ),
    "times since the stated start": (
        "Start,-1,ms\ntime,signal\n" + rows(T - T[0], BASE),
        "Start,-0.5,ms\ntime,signal\n" + rows(T - T[0], LATE),
    ),
}


def measured(write, *contents, **options):
    paths = [write(content, f"C{number}.csv") for number, content in enumerate(contents)]
    return lc.measure(paths, distance="0.9 m", **options)


@pytest.mark.parametrize("layout", ONE_FILE)
def test_one_file(layout, write):
    result = measured(write, ONE_FILE[layout])
    assert result.speeds == pytest.approx([300], rel=1e-3) and not result.warnings


@pytest.mark.parametrize("layout", TWO_FILES)
def test_a_file_for_each_channel(layout, write):
    assert measured(write, *TWO_FILES[layout]).speeds == pytest.approx([300], rel=1e-3)


def test_arrays_with_their_own_times(tmp_path):
    np.savez(tmp_path / "s.npz", top=FINE, base=BASE, t_base=T, time_top_ms=1e3 * T_FINE)
    result = lc.measure(tmp_path / "s.npz", tmp_path / "s.png", distance="0.9 m")
    assert result.speed == pytest.approx(300, rel=1e-3)


@pytest.mark.parametrize(
    ("head", "choice"),
    [
        ("x-axis,2,3,4\nsecond,Ampere,Volt,Volt\n", {"base": ["2"], "top": ["3"]}),
        ("x-axis,2,3,4\nsecond,Watt,Ohm,dBV\n", {"base": ["2"], "top": ["3"]}),
        ("X,Y(CH2),Y(CH3),Y(CH4)\n", {"base": ["ch2"], "top": ["ch3"]}),
        ("time,IN1,IN2,IN3\n", {"base": ["IN1"], "top": ["IN2"]}),
    ],
)
def test_channels_are_chosen_by_the_instruments_names(head, choice, write):
    result = measured(write, head + rows(T, BASE, TOP, DECOY), **choice)
    assert result.speed == pytest.approx(300, rel=1e-3)


def test_any_two_clocks_give_the_same_speed_with_crosstalk(write):
    random = np.random.default_rng(0)
    for _ in range(10):
        clocks = [(random.uniform(-3e-3, -5e-4), random.uniform(2e-5, 6e-5), 600) for _ in "bt"]
        (t, base), (u, top) = sampled(0, *clocks[0]), sampled(3e-3, *clocks[1])
        top += 0.8 * sampled(0, *clocks[1])[1]
        result = measured(write, "t,base,t,top\n" + rows(t, base, u, top))
        assert result.speed == pytest.approx(300, rel=1e-3) and "Crosstalk" in result.warnings[0]


@pytest.mark.parametrize("mark", ["∞", "-∞", "Infinity", "9.9E+37"])
def test_a_sample_out_of_range_is_clipping(mark, write):
    clipped = [mark if abs(value) > 0.3 else value for value in TOP]
    content = "Time,Channel A,Channel B\n(ms),(V),(V)\n\n" + rows(1e3 * T, BASE, clipped)
    with pytest.raises(lc.InputError, match="Channel B: the signal is clipped"):
        measured(write, content)


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ([rows(T, BASE), rows(T + 60, TOP)], "60 s apart"),
        ([rows(T, BASE), "dt,4e-5\n" + rows(LATE)], "do not both say when"),
        ([f"dt,4e-5\nDelay,{d}\n" + rows(s) for d, s in ((0, BASE), (5e-4, LATE))], "both say"),
        ([rows(T, BASE), rows(*sampled(3e-3, start=3.8e-3))], "C1: the record starts inside"),
        (["t0,0,1e-3,2e-3\ndt,4e-5\nbase,top\n" + BOTH], "3 start times"),
        (["Sample Rate,0\nbase,top\n" + BOTH], "no recorder"),
        ([rows(T, BASE, [*TOP[:50], "", *TOP[51:]])], "line 51, column 3: a value is missing"),
        (["t,base,t,top\n" + rows(T, BASE, ["inf", *T_LATE[1:]], LATE)], "t: .*uneven"),
        (["t,base,t,top\n" + rows(T, BASE, T_LATE, LATE, form="{},{},{} s,{}")], "column 3"),
        (["time,base,top\n" + 2 * rows(T, BASE, TOP)], "uneven"),
    ],
)
def test_a_doubtful_clock_is_refused(contents, cause, write):
    with pytest.raises(lc.InputError, match=cause):
        measured(write, *contents)


@pytest.mark.parametrize("line", ["Sample Interval,40", "Sample Rate,25", "dt,40,Mikrosekunden"])
def test_a_stated_clock_with_no_known_unit_is_never_silent(line, write):
    with pytest.warns(lc.LatticecadWarning, match="line 1: .. has no unit"):
        measured(write, f"{line}\nbase,top\n{BOTH}")
