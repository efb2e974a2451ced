"""What it takes on Windows to treat a solver's library as one does elsewhere."""

import contextlib
import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from ctypes import POINTER, byref, c_int, c_void_p
from pathlib import Path

assert sys.platform == "win32"  # which also tells type checkers

_kernel = ctypes.WinDLL("kernel32")
_kernel.GetModuleHandleW.restype = c_void_p
_THIS_PROCESS, _SAME_ACCESS = c_void_p(-1), 2


def loaded_beside(library: ctypes.CDLL) -> list[ctypes.CDLL]:
    """Return the loaded DLLs of a library's folder. Windows looks for a symbol in one at a time."""
    files = map(str, Path(library._name).parent.glob("*.dll"))
    return [ctypes.CDLL(file) for file in files if _kernel.GetModuleHandleW(file)]


class _Stream(ctypes.Structure):
    """A FILE of msvcrt.dll. Its layout is public, and programs compile it in."""

    _fields_ = (
        ("next", c_void_p),
        ("count", c_int),
        ("buffer", c_void_p),
        ("flags", c_int),
        ("descriptor", c_int),
        ("rest", c_int * 4),
    )


_old_runtime = ctypes.CDLL("msvcrt")
_old_runtime.__iob_func.restype = POINTER(_Stream)
_old_output = _old_runtime.__iob_func()[1]
_descriptors = [_old_output.descriptor]  # the last is in use
_switching = threading.Lock()


def _copy_of_output() -> int:
    """Return Python's standard output as a new descriptor of the old runtime's, or -1."""
    import msvcrt

    with contextlib.suppress(OSError):
        original, copy = c_void_p(msvcrt.get_osfhandle(1)), c_void_p()
        within = _THIS_PROCESS, original, _THIS_PROCESS
        if _kernel.DuplicateHandle(*within, byref(copy), 0, False, _SAME_ACCESS):
            return int(_old_runtime._open_osfhandle(copy, os.O_TEXT))
    return -1


def _switch() -> None:
    _old_runtime.fflush(byref(_old_output))
    _old_output.descriptor = _descriptors[-1]
    _old_runtime.fflush(byref(_old_output))  # waits for a thread that is writing to the former one


@contextlib.contextmanager
def sharing_output() -> Iterator[None]:
    """Make a library that MinGW built, as CasADi's Ipopt is, print where Python now does.

    It has the old C runtime, which keeps the handle that the process began with. A redirection in
    Python closes that handle, and Windows may then give its number to any file.
    """
    with _switching:
        _descriptors.append(copy := _copy_of_output())
        _switch()
    try:
        yield
    finally:
        with _switching:
            _descriptors.remove(copy)
            _switch()
        if copy >= 0:
            _old_runtime._close(copy)  # or the reader of a pipe would wait for its end
