"""The part beside its frame and solid modes, in PyVista."""

import sys
import tempfile
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

import numpy as np

from latticecad._base.atomic import PathLike, atomic_path
from latticecad._base.errors import InputError, LatticecadError, unknown_name
from latticecad._bloch.medium import Medium, Mode
from latticecad._geometry.surface.surface import PartSurface
from latticecad._model.design import Design, lattice_of
from latticecad._model.target import Family
from latticecad._physics.waves.analysis import mode_at
from latticecad._physics.waves.comparison import matching_mode, matching_wave
from latticecad._view.display import has_screen
from latticecad._view.gallery import Gallery
from latticecad._view.panels import Panels, Slider
from latticecad._view.skins import Skin, skin_of

_TITLES = {"frame": "Frame model", "solid": "Solid model, on one mesh"}

EXTENSIONS = (".png", ".gif", ".vtu", ".vtk", ".vtm")
_GIF_FRAMES = 16


class BaseScene(ABC):
    """A 3-D picture of something that moves, to show in a window, a notebook or a file."""

    amplitude: float

    @abstractmethod
    def plotter(self, **options: Any) -> Any:
        """Return a PyVista plotter that has the picture."""

    def show(self) -> None:
        """Open a window, and return when it is closed."""
        if not has_screen() and "ipykernel" not in sys.modules:
            raise LatticecadError(
                "There is no display for a window. Save a picture instead, with -o modes.png."
            )
        self.plotter().show(title="latticecad")

    def save(self, output: PathLike) -> None:
        """Write a picture (.png), an animation (.gif) or a ParaView file (.vtu, .vtk, .vtm)."""
        extension = require_extension(output)
        if extension not in (".png", ".gif"):
            with atomic_path(output) as scratch:
                self._write_grids(scratch)
            return
        from PIL import Image

        panels = self._panels(controls=False, off_screen=True)
        pictures = []
        for phase in np.linspace(
            0, 2 * np.pi, _GIF_FRAMES if extension == ".gif" else 1, endpoint=False
        ):
            panels.move(self.amplitude, phase)
            panels.plotter.render()
            pictures.append(Image.fromarray(panels.plotter.screenshot(return_img=True)))
        panels.plotter.close()
        animation: dict[str, Any] = {
            "save_all": True,
            "append_images": pictures[1:],
            "duration": 80,
            "loop": 0,
        }
        with atomic_path(output) as scratch:
            pictures[0].save(scratch, **(animation if extension == ".gif" else {}))

    def _repr_png_(self) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            self.save(Path(folder) / "scene.png")
            return (Path(folder) / "scene.png").read_bytes()

    @abstractmethod
    def _panels(self, *, controls: bool, **options: Any) -> Panels | Gallery: ...

    @abstractmethod
    def _write_grids(self, path: Path) -> None: ...


class Scene(BaseScene):
    """The part, and a Bloch mode on the frame and the solid model. ``view`` makes one.

    Set ``branch``, ``wavenumber`` or ``amplitude`` (in units of L) to change what is drawn. The
    solid panel shows the mode most like the frame's. In Jupyter a Scene shows itself as a picture.
    """

    def __init__(
        self,
        design: Design,
        surface: PartSurface | None,
        frame: Medium,
        solid: Medium | None,
        family: Family,
        counts: tuple[int, int, int],
        *,
        wave: Mode | None,
        branch: int | None,
        wavenumber: float | None,
        amplitude: float,
    ) -> None:
        """Start at ``wave``, the frame's mode at the design frequency, unless told otherwise."""
        self.branch = wave.branch if wave else branch or 1
        usual = wave.wavenumber if wave else frame.direction.zone / 3
        self.wavenumber = usual if wavenumber is None else wavenumber
        self.amplitude = amplitude
        self._design, self._surface, self._frame, self._solid = design, surface, frame, solid
        self._family, self._counts = family, counts
        # At the design frequency the two models have different wavenumbers.
        twin = matching_wave(frame, wave, solid) if wave and solid else None
        self._design_waves = (wave, twin) if wave and twin else None
        self._modes()  # refuses a branch or wavenumber that does not exist

    def plotter(self, **options: Any) -> Any:
        """A PyVista plotter with sliders for branch, wavenumber and amplitude."""
        panels = self._panels(controls=True, **options)
        zone, family = self._frame.direction.zone, self._family
        highest = max((mode.branch for mode in self._frame.modes(zone / 2, family)), default=1)

        def change(name: str, value: float) -> None:
            before = getattr(self, name)
            setattr(self, name, round(value) if name == "branch" else value)
            if name != "amplitude" and getattr(self, name) != before:
                try:
                    panels.skins = self._skins()
                except InputError:  # that branch is out of view at this wavenumber
                    setattr(self, name, before)
            panels.move(self.amplitude)

        sliders = [
            Slider("branch", self.branch, 1, max(highest, self.branch, 2), "%.0f"),
            Slider("wavenumber", self.wavenumber, 0, zone, "%.2f"),
            Slider("amplitude", self.amplitude, 0, max(0.6, self.amplitude), "%.2f"),
        ]
        panels.add_sliders(sliders, change)
        return panels.plotter

    def _panels(self, *, controls: bool, **options: Any) -> Panels:
        long = self._counts[0] >= 3 * max(self._counts[1:])
        axes = np.linalg.qr(lattice_of(self._design).vectors.T).Q.T
        axes *= np.sign(np.diag(axes @ lattice_of(self._design).vectors.T))[:, None]
        panels = Panels(
            self._surface, self._skins(), axes=axes, long=long, controls=controls, **options
        )
        panels.move(self.amplitude)
        return panels

    def _modes(self) -> list[tuple[Medium, Mode]]:
        if not 0 <= self.amplitude <= 10:
            raise InputError("give a value from 0 to 10, in cell lengths.", field="amplitude")
        # Just off zero, where the rigid motions have parted.
        wavenumber = 0.01 if 0 <= self.wavenumber < 0.01 else self.wavenumber
        mode = mode_at(self._frame, self._family, wavenumber, self.branch)
        if self._solid is None:
            return [(self._frame, mode)]
        waves = self._design_waves
        if waves and (waves[0].branch, waves[0].wavenumber) == (self.branch, self.wavenumber):
            return [(self._frame, mode), (self._solid, waves[1])]
        return [
            (self._frame, mode),
            (self._solid, matching_mode(self._frame, mode, self._solid)),
        ]

    def _skins(self) -> list[tuple[str, Skin]]:
        skins: list[tuple[str, Skin]] = []
        for medium, mode in self._modes():
            like = skins[0][1] if skins else None
            skin = skin_of(medium.shape(mode), medium.direction.vectors, self._counts, like)
            frequency = f"omega = {mode.omega:.3f}"
            if self._design.frequency is not None:
                frequency += f" ({mode.omega / self._design.omega * self._design.frequency:.0f} Hz)"
            speed = mode.speed * self._design.material.bar_speed
            title = f"{_TITLES[medium.model]}: {mode.family} branch {mode.branch}\n"
            skins.append((f"{title}k = {mode.wavenumber:.3f}, {frequency}, {speed:z.0f} m/s", skin))
        return skins

    def _write_grids(self, path: Path) -> None:
        """Write one period's mode shape, in mm if the design has a size.

        A .vtm holds both models. Other formats hold the solid, or the frame if there is no solid.
        """
        import pyvista

        scale, blocks = 1e3 * (self._design.length or 1e-3), pyvista.MultiBlock()
        kinds = {2: pyvista.CellType.LINE, 10: pyvista.CellType.QUADRATIC_TETRA}  # by their nodes
        for medium, mode in self._modes():
            shape = medium.shape(mode)
            kind = kinds[shape.cells.shape[1]]
            grid = pyvista.UnstructuredGrid({kind: shape.cells}, scale * shape.points)
            motion = shape.displacement * np.exp(-0.5j * np.angle(np.sum(shape.displacement**2)))
            motion /= np.linalg.norm(motion, axis=1).max()
            grid["displacement_real"], grid["displacement_imag"] = motion.real, motion.imag
            grid.field_data.update({"omega": [mode.omega], "wavenumber": [mode.wavenumber]})
            blocks[medium.model] = grid
        (blocks if path.suffix.lower() == ".vtm" else grid).save(path)


def require_extension(path: PathLike) -> str:
    if (extension := Path(path).suffix.lower()) not in EXTENSIONS:
        raise InputError(unknown_name("file extension", extension, EXTENSIONS), source=path)
    return extension
