"""Child processes that end with their parent, even when it is killed and cannot tell them."""

import os
import sys
import threading
import time

_POLL_SECONDS = 0.2
_SYNCHRONIZE = 0x00100000  # Windows: the right to wait on a process
_INFINITE = 0xFFFFFFFF
_NO_SUCH_PROCESS = 87  # ERROR_INVALID_PARAMETER


def quit_with_parent(parent: int) -> None:
    """Make this child process end when the process with the id ``parent`` does.

    Waiting for standard input to close would not do. On Windows a pending read of that pipe
    blocks the loading of any library that inspects it, as NumPy's does (numpy/numpy#24290).
    """
    wait = _wait_on_windows if sys.platform == "win32" else _wait_on_posix

    def watch() -> None:
        wait(parent)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _wait_on_posix(parent: int) -> None:
    while os.getppid() == parent:  # an orphan is given a new parent
        time.sleep(_POLL_SECONDS)


def _wait_on_windows(parent: int) -> None:
    """Block until the parent process has ended, on Windows.

    There an orphan keeps its parent's id, so it waits on the process itself.
    """
    import ctypes
    from ctypes import wintypes

    kernel = ctypes.WinDLL("kernel32", use_last_error=True)  # type: ignore[attr-defined]
    kernel.OpenProcess.restype = wintypes.HANDLE
    handle = kernel.OpenProcess(_SYNCHRONIZE, False, parent)
    if handle:
        kernel.WaitForSingleObject(wintypes.HANDLE(handle), wintypes.DWORD(_INFINITE))
    elif ctypes.get_last_error() != _NO_SUCH_PROCESS:  # type: ignore[attr-defined]
        threading.Event().wait()  # it is alive but may not be watched: let the work go on
