"""One synthetic record in every format, each written by that format's own library."""

import struct
import sys
import wave

import h5py
import hdf5storage
import nptdms
import numpy as np
import pytest
import pyuff
from scipy.io import savemat, wavfile

import latticecad as lc
from synthetic_records import DISTANCE, hann_burst

pytestmark = pytest.mark.filterwarnings("error::latticecad.LatticecadWarning")

RATE, START = 50_000, -2e-3
TIMES = START + np.arange(600) / RATE
BASE, TOP = np.random.default_rng(0).normal(
    [0.9 * hann_burst(TIMES, 2e-3), 0.4 * hann_burst(TIMES - 3e-3, 2e-3)], 0.004
)
BOTH = {"base": BASE, "top": TOP}
LATE = 40  # samples by which a channel's own record starts later


def wav(width):
    def write(path, signals):
        whole = np.rint(np.array([*signals.values()]).T * 2 ** (8 * width - 1)).astype("<i4")
        with wave.open(str(path), "wb") as file:
            file.setparams((len(signals), width, RATE, 0, "NONE", ""))
            file.writeframes(whole.ravel().view("u1").reshape(-1, 4)[:, :width].tobytes())

    return write


def float_wav(path, signals):
    wavfile.write(path, RATE, np.array([*signals.values()], dtype="f4").T)


def matlab(**options):
    return lambda path, signals: savemat(path, {"t": TIMES, **signals}, **options)


def picoscope(path, signals):
    """Its manual gives these names, in a file of version 4."""
    channels = {name: v.astype("f4") for name, v in zip("AB", signals.values(), strict=False)}
    settings = {"Tstart": START, "Tinterval": 1 / RATE, "Length": len(TIMES)}
    savemat(path, channels | settings, format="4", oned_as="column")


def workspace(signals):
    return {
        "note": "a shot with a long description " * 3,
        "gains": np.ones(2),
        "fs": float(RATE),
    } | {"shot": signals}


def matlab_hdf5(path, signals):
    hdf5storage.savemat(str(path), workspace(signals), store_python_metadata=False)


def plain_hdf5(path, signals):
    with h5py.File(path, "w") as file:
        file["scope/time_ms"], file["scope/volts"] = 1e3 * TIMES, [*signals.values()]


def tdms(path, signals, clocks=({}, {}), skipped=(0, 0)):
    channels = [
        nptdms.ChannelObject("Shot", name, values[skip:], {"wf_increment": 1 / RATE} | clock)
        for (name, values), clock, skip in zip(signals.items(), clocks, skipped, strict=False)
    ]
    with nptdms.TdmsWriter(str(path)) as file:
        file.write_segment([nptdms.ChannelObject("Notes", "who", ["synthetic"]), *channels])


def tdms_with_times(path, signals):
    with nptdms.TdmsWriter(str(path)) as file:
        columns = [("Time", 1e3 * TIMES, {"unit_string": "ms"}), *signals.items()]
        file.write_segment([nptdms.ChannelObject("Shot", *column) for column in columns])


def uff(skipped=(0, 0), **fields):
    def write(path, signals):
        sets = [
            {"type": 58, "binary": 0, "func_type": 1, "id1": name, "abscissa_spacing": 1}
            | {"rsp_node": node, "rsp_dir": 3, "ref_node": 1, "ref_dir": 3}
            | {"x": TIMES[skip:], "data": values[skip:], "abscissa_spec_data_type": 17}
            | {"orddenom_spec_data_type": 0}
            | fields
            for node, ((name, values), skip) in enumerate(
                zip(signals.items(), skipped, strict=False), 1
            )
        ]
        for each in sets:
            pyuff.UFF(str(path)).write_sets(each, "add")

    return write


WRITERS = {
    "16.wav": wav(2),
    "24.WAV": wav(3),
    "float.wav": float_wav,
    "4.mat": matlab(format="4"),
    "5.mat": matlab(),
    "7.mat": matlab(do_compression=True),
    "picoscope.mat": picoscope,
    "struct.mat": lambda path, signals: savemat(path, workspace(signals)),
    "7.3.mat": matlab_hdf5,
    "plain.h5": plain_hdf5,
    "rate.npz": lambda path, signals: np.savez(path, sample_rate=RATE, **signals),
    "waveforms.tdms": tdms,
    "times.tdms": tdms_with_times,
    "text.uff": uff(),
    "binary.uff": uff(binary=1),
    "uneven.unv": uff(abscissa_spacing=0, id1="NONE"),
}
every_format = pytest.mark.parametrize("name", WRITERS)


def speed_of(*paths):
    return lc.measure(paths, distance=DISTANCE).speed


@pytest.fixture(scope="module")
def speed(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "s.csv"
    np.savetxt(path, np.c_[TIMES, BASE, TOP], delimiter=",", header="time (s),base,top")
    assert speed_of(path) == pytest.approx(300, rel=0.002)
    return pytest.approx(speed_of(path), rel=1e-5)


@every_format
def test_every_format_gives_the_same_speed(name, speed, tmp_path):
    WRITERS[name](tmp_path / name, BOTH)
    assert speed_of(tmp_path / name) == speed


@every_format
def test_a_file_with_one_channel_says_so_and_two_are_joined(name, speed, tmp_path):
    paths = [tmp_path / f"{role}-{name}" for role in ("top", "base")]
    for path, values in zip(paths, (TOP, BASE), strict=True):
        WRITERS[name](path, {"signal": values})
    with pytest.raises(lc.InputError, match=f"{name}: there is only one channel"):
        speed_of(paths[0])
    assert speed_of(*paths) == speed


@every_format
@pytest.mark.parametrize("share", [0, 0.002, 0.4, 0.75, 0.97])
def test_a_file_that_is_cut_short_says_so(name, share, tmp_path):
    WRITERS[name](path := tmp_path / name, BOTH)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(lc.InputError, match=f"{name}: .*cut short"):
        speed_of(path)


def test_each_channel_keeps_its_own_start(tmp_path):
    stamp = np.datetime64("2026-03-09T08:15:00.999500")
    tdms(tmp_path / "a.tdms", BOTH, ({}, {"wf_start_offset": LATE / RATE}), (0, LATE))
    stamps = [{"wf_start_time": stamp + np.timedelta64(late, "us")} for late in (0, 20 * LATE)]
    tdms(tmp_path / "b.tdms", BOTH, stamps, (0, LATE))
    uff((0, LATE))(tmp_path / "c.uff", BOTH)
    speeds = [speed_of(path) for path in tmp_path.iterdir()]
    assert speeds == pytest.approx([300] * 3, rel=0.002)


def test_a_universal_file_typed_from_the_formats_own_record_layouts(speed, tmp_path):
    """Single precision, six values a line, after a dataset of units."""
    lines = [
        "    -1",
        "   164",
        f"{1:10}{'SI':20}{2:10}",
        f"{1:25.17E}" * 3,
        f"{0:25.17E}",
        "    -1",
    ]
    for node, values in enumerate((BASE, TOP), 1):
        lines += ["    -1", "    58", "Time", "NONE", "09-Mar-26 08:15:00", "NONE", "NONE"]
        lines += [f"{1:5}{node:10}{0:5}{0:10} {'NONE':10}{node:10}{3:4} {'NONE':10}{0:10}{0:4}"]
        lines += [f"{2:10}{len(values):10}{1:10}{1e3 * START:13.5E}{1e3 / RATE:13.5E}{0:13.5E}"]
        for kind, unit in ((17, "ms"), (12, "m/s^2"), (0, "NONE"), (0, "NONE")):
            lines += [f"{kind:10}{0:5}{0:5}{0:5} {'NONE':20} {unit:20}"]
        lines += ["".join(f"{v:13.5E}" for v in six) for six in values.reshape(-1, 6)] + ["    -1"]
    (tmp_path / "s.uff").write_bytes("\r\n".join([*lines, ""]).encode())
    assert speed_of(tmp_path / "s.uff") == speed


def test_a_recorders_own_chunk_in_a_wav_file_is_passed_over(speed, tmp_path):
    wav(2)(path := tmp_path / "s.wav", BOTH)
    body = path.read_bytes()[8:] + b"bext" + struct.pack("<I", 4) + b"none"
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    assert speed_of(path) == speed


def test_a_universal_file_of_spectra_is_not_taken_for_time(tmp_path):
    uff(func_type=4, abscissa_spec_data_type=18)(tmp_path / "s.uff", BOTH)
    with pytest.raises(lc.InputError, match="no time response"):
        speed_of(tmp_path / "s.uff")


@pytest.mark.parametrize(("name", "library"), [("s.tdms", "nptdms"), ("s.uff", "pyuff")])
def test_a_missing_library_gives_its_install_command(name, library, write, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(lc.InputError, match=f"{name}: .*pip install {library}"):
        speed_of(write("anything", name))
