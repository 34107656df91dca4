import html
import os
import re
import subprocess
import sys
from importlib.metadata import version

import numpy as np
import pytest
import pyvista
from PIL import Image
from scipy.spatial import cKDTree

import latticecad as lc
from latticecad._view import display
from programs import output_of, program
from references import REFERENCES

NAME = "<script>document.title='owned'</script> $x^$"
DRAG_SLIDERS = """
import numpy as np, latticecad as lc
scene = lc.view(lc.define(cell="sc", length="34 mm", areas={"default": 0.017}), model="frame")
plotter = scene.plotter()
plotter.show(interactive_update=True)
assert "XOpenGL" in plotter.render_window.GetClassName()
mouse, picture = plotter.iren.interactor, plotter.screenshot()
for slider, share in zip(plotter.widgets.slider_widgets, (0.5, 0.9, 0.05)):
    shape = slider.GetRepresentation()
    start, end = (np.array(point.GetComputedDisplayValue(slider.GetCurrentRenderer()))
                  for point in (shape.GetPoint1Coordinate(), shape.GetPoint2Coordinate()))
    mouse.SetEventPosition(*(start + share * (end - start)).astype(int))
    mouse.InvokeEvent("LeftButtonPressEvent")
    mouse.InvokeEvent("LeftButtonReleaseEvent")
    plotter.render()
    picture, before = plotter.screenshot(), picture
    print(np.mean(picture[300:560] != before[300:560]) > 0.005, end=" ")
print(scene.branch, scene.wavenumber, scene.amplitude)
"""
TURN_THE_PART = """<script>
const canvas = document.getElementById("part"), first = canvas.toDataURL();
const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
const drawn = pixels.filter((value, at) => at % 4 == 3 && value).length / (pixels.length / 4);
window.requestAnimationFrame = (draw) => draw();
canvas.setPointerCapture = () => {};
canvas.dispatchEvent(new PointerEvent("pointerdown", { clientX: 10, clientY: 10 }));
canvas.dispatchEvent(new PointerEvent("pointermove", { clientX: 90, clientY: 40 }));
addEventListener("load", () => (document.body.dataset.result = [
  drawn > 0.03, canvas.toDataURL() != first,
  [...document.images].every((image) => image.naturalWidth),
  performance.getEntriesByType("resource").length, document.title == "owned"]));
</script>"""


@pytest.fixture(scope="module")
def scene():
    return lc.view(REFERENCES["sc"].design(), cells=4)


def test_a_picture_shows_three_panels_with_no_display(scene, tmp_path):
    scene.save(tmp_path / "modes.png")
    panels = np.array_split(np.asarray(Image.open(tmp_path / "modes.png").convert("L")), 3)
    assert all((panel < 250).mean() > 0.04 for panel in panels)
    assert scene._repr_png_().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_gif_moves(scene, tmp_path):
    scene.save(tmp_path / "modes.gif")
    with Image.open(tmp_path / "modes.gif") as animation:
        first = np.asarray(animation.convert("L"))
        animation.seek(4)
        assert (
            animation.n_frames == 16 and (np.asarray(animation.convert("L")) != first).mean() > 0.02
        )


def test_cells_are_tiled_with_the_bloch_phase(scene):
    for (_, skin), wavenumber in zip(scene._skins(), (0.5334, 0.507), strict=True):
        gaps, twins = cKDTree(skin.points).query(skin.points + np.array([1, 0, 0]))
        first, second = skin.displacement[gaps < 1e-9], skin.displacement[twins[gaps < 1e-9]]
        assert np.angle(np.vdot(first, second)) == pytest.approx(wavenumber, abs=2e-3)


def test_paraview_gets_both_models(scene, tmp_path):
    scene.save(tmp_path / "modes.vtm")
    blocks = pyvista.read(tmp_path / "modes.vtm")
    assert blocks.keys() == ["frame", "solid"]
    for block in blocks:
        assert block.field_data["omega"][0] == pytest.approx(0.35)
        assert block.bounds[:2] == pytest.approx((0, 34))
        assert np.abs(block["displacement_real"]).mean(axis=0).argmax() == 0


@pytest.mark.slow
def test_the_windows_sliders_change_the_mode():
    environment = {key: value for key, value in os.environ.items() if not key.startswith("VTK_")}
    words = output_of(
        program("xvfb-run"),
        "-a",
        "-s",
        "-screen 0 1400x1000x24 -noreset",  # or it restarts each time that a client leaves
        sys.executable,
        "-c",
        DRAG_SLIDERS,
        env=environment,
    ).split()
    assert words[:4] == ["True", "True", "True", "2"]
    assert list(map(float, words[4:])) == pytest.approx([0.9 * np.pi, 0.03], rel=0.1, abs=0.03)


def test_missing_opengl_names_its_packages(scene, tmp_path, monkeypatch):
    monkeypatch.setattr(display, "_PROBE", "import os; os.abort()")
    display.require_opengl.cache_clear()
    with pytest.raises(lc.LatticecadError, match="apt-get install libegl1"):
        scene.save(tmp_path / "modes.png")


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    material = {
        "name": NAME,
        "density": "930 kg/m^3",
        "youngs_modulus": "1.7 GPa",
        "poissons_ratio": 0.35,
    }
    keys = {
        "length": "8 mm",
        "target": {"speed": 0.5, "model": "frame"},
        "part": {"cells": 3, "printer": {"min_strut": "0.1 mm", "build_volume": ["9 mm"] * 3}},
    }
    lc.run(lc.define(cell="sc", material=material, **keys), folder)
    return folder / "report.html"


def test_the_report_leads_with_its_verdict_and_keeps_names_as_text(report):
    page = report.read_text("utf-8")
    order = [
        "The design meets its target. The part fails 1 of the print checks.",
        "Target met on the frame model",
        "<td>mass</td>",
        "printed part will differ",
        "Use fewer cells",
        "What to do next",
        "<canvas",
        "Dimensions",
        "Parts list",
        "<img",
        f"Made by latticecad {version('latticecad')}",
    ]
    assert sorted(order, key=page.index) == order
    assert NAME not in page and NAME in html.unescape(page)
    assert not re.search(r"(?:src|href)=\"(?!data:)", page)


def test_the_report_draws_and_turns_in_chromium_with_no_network(report, tmp_path):
    (tmp_path / "page.html").write_text(
        report.read_text("utf-8").replace("</body>", TURN_THE_PART + "</body>"), "utf-8"
    )
    flags = [
        "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
        "--disable-background-networking", "--disable-component-update",
        "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}",
        *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
    ]  # fmt: skip
    page = output_of(
        program("chromium"),
        *flags,
        "--dump-dom",
        (tmp_path / "page.html").as_uri(),
        timeout=120,
        stdin=subprocess.DEVNULL,
    )
    assert re.search('data-result="([^"]*)"', page)[1] == "true,true,true,0,false"
