"""The entry point: exit statuses, and messages in place of tracebacks."""

import gc
import os
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Sequence
from importlib.util import LazyLoader, find_spec, module_from_spec
from typing import Annotated, NoReturn

import typer

from latticecad._base import progress
from latticecad._base.errors import LatticecadError, LatticecadWarning, UnreachableTargetError
from latticecad._base.threads import ONE_THREAD
from latticecad._base.version import version_text
from latticecad._cli.commands import app
from latticecad._cli.printing import print_json, show_progress, tell
from latticecad._cli.symbols import spell_out_on

_INTERRUPTED = 130  # the status that Typer gives Ctrl-C
_START_UP_SECONDS = 1.5  # of processor time: by then the libraries are loaded


def _show_version(asked: bool) -> None:
    if asked:
        print(version_text())
        raise typer.Exit


@app.callback()
def _options(
    traceback: Annotated[
        bool, typer.Option("--traceback", help="Show the traceback of an error.")
    ] = False,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def execute(arguments: Sequence[str]) -> int:
    """Run one command, and return its exit status."""
    # --traceback is welcome anywhere on the line.
    rest = [argument for argument in arguments if argument != "--traceback"]
    try:
        with warnings.catch_warnings(), progress.shown_on(show_progress):
            warnings.simplefilter("default", LatticecadWarning)
            warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
            app(rest, prog_name="latticecad")
    except SystemExit as stop:
        if stop.code != _INTERRUPTED:
            return int(stop.code or 0)
    except KeyboardInterrupt:
        pass
    except Exception as error:
        if len(rest) < len(arguments):
            traceback.print_exc()
        return _explain(error, as_json="--json" in arguments)
    tell("Interrupted. Files that were already written are whole.")
    return 1


def _explain(error: Exception, *, as_json: bool) -> int:
    if isinstance(error, UnreachableTargetError) and error.nearest and as_json:
        print_json(error.nearest.to_dict())
    if isinstance(error, LatticecadError):
        tell("\n".join([f"Error: {error}", *getattr(error, "__notes__", ())]))
        return error.exit_status
    if isinstance(error, MemoryError):
        tell("Error: out of memory. Use fewer cells or a larger element size.")
    else:
        tell(f"Error: {type(error).__name__}: {error}. Add --traceback to see where it arose.")
    return 1


def _pause_garbage_collection() -> None:
    """Imports make many objects and little garbage, so searching them is time lost."""

    def resume() -> None:
        while (left := _START_UP_SECONDS - time.process_time()) > 0:
            time.sleep(max(left, 0.1))
        gc.enable()

    gc.disable()
    threading.Thread(target=resume, daemon=True).start()


def _defer_numpy_tools() -> None:
    """Keep SciPy from loading NumPy's Fortran wrapper and test tools, which are slow to load.

    It touches every name in NumPy when it is imported. These two now load only if they are used.
    """
    import numpy

    for name in ("f2py", "testing"):
        spec = find_spec(f"numpy.{name}")
        if spec and spec.loader and spec.name not in sys.modules:
            spec.loader = LazyLoader(spec.loader)
            module = sys.modules[spec.name] = module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(numpy, name, module)


def main() -> NoReturn:
    _pause_garbage_collection()
    for variable, count in ONE_THREAD.items():
        os.environ.setdefault(variable, count)
    _defer_numpy_tools()
    for stream in (sys.stdout, sys.stderr):
        spell_out_on(stream)
    # Being told to stop then cleans up as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    status = execute(sys.argv[1:])
    gc.freeze()  # nor need they be searched on the way out
    sys.exit(status)
