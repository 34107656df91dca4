"""Whether VTK can draw here. Without a usable OpenGL it would crash the process, not raise."""

import os
import subprocess
import sys
import threading
from contextlib import suppress
from functools import cache

from latticecad._base.errors import LatticecadError

_PACKAGES = "libegl1 libgl1 libgl1-mesa-dri libxrender1"
_PROBE = """
from vtkmodules import vtkRenderingOpenGL2, vtkRenderingCore
window = vtkRenderingCore.vtkRenderWindow()
window.SetOffScreenRendering(True)
window.Render()
raise SystemExit(not window.SupportsOpenGL())
"""


def has_screen() -> bool:
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY"))


def prepare_to_draw() -> None:
    """Start loading the drawing libraries in the background, while the caller waits for gmsh."""

    def load() -> None:
        with suppress(LatticecadError, ImportError):  # the drawing itself will report either
            require_opengl()
            import matplotlib.figure  # noqa: F401
            import pyvista.plotting  # noqa: F401

    threading.Thread(target=load).start()


@cache
def require_opengl() -> None:
    """Check in a child process that VTK can draw, and say what to install if it cannot."""
    if sys.platform != "linux":
        return
    if not has_screen():
        # Skips a try at X, and the warning that follows it.
        os.environ.setdefault("VTK_DEFAULT_OPENGL_WINDOW", "vtkEGLRenderWindow")
    try:
        works = (
            subprocess.run(
                [sys.executable, "-c", _PROBE], capture_output=True, timeout=120
            ).returncode
            == 0
        )
    except subprocess.TimeoutExpired:
        works = False
    if not works:
        raise LatticecadError(
            "VTK found no working OpenGL, so 3-D pictures cannot be drawn. On Debian or Ubuntu, "
            f"install it with: sudo apt-get install {_PACKAGES}"
        )
