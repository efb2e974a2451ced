"""What it takes on Windows to treat a solver's library as one does elsewhere."""

import contextlib
import ctypes
import msvcrt
import sys
import threading
from collections.abc import Iterator
from ctypes import byref, c_ssize_t, c_void_p
from pathlib import Path

assert sys.platform == "win32"  # which also tells type checkers

_kernel = ctypes.WinDLL("kernel32")
_kernel.GetModuleHandleW.restype = c_void_p
_THIS_PROCESS, _SAME_ACCESS = c_void_p(-1), 2


def loaded_beside(library: ctypes.CDLL) -> list[ctypes.CDLL]:
    """Return the loaded DLLs of a library's folder. Windows looks for a symbol in one at a time."""
    files = map(str, Path(library._name).parent.glob("*.dll"))
    return [ctypes.CDLL(file) for file in files if _kernel.GetModuleHandleW(file)]


_old_runtime = ctypes.CDLL("msvcrt")
_old_runtime._get_osfhandle.restype = c_ssize_t
_DESCRIPTORS_IN_A_BLOCK = 32
_NO_HANDLE = -1


class _OldDescriptor:
    """Standard output or error in msvcrt.dll, whose exported table starts each entry with a handle.

    Its own _dup2 would close the handle that is there, which is Python's or has become any file's.
    """

    def __init__(self, number: int) -> None:
        self._number, self._first = number, _old_runtime._get_osfhandle(number)
        self._copies: list[int] = []  # one for each solve; the last is in use
        block = c_void_p.in_dll(_old_runtime, "__pioinfo")
        entry = (block.value or 0) + number * (
            _old_runtime._msize(block) // _DESCRIPTORS_IN_A_BLOCK
        )
        self._handle = c_ssize_t.from_address(entry)
        if self._handle.value != self._first:  # another layout, which is left alone
            self._handle = c_ssize_t()

    def _pythons(self) -> int:
        try:
            return msvcrt.get_osfhandle(self._number)
        except OSError:
            return _NO_HANDLE

    def _switch(self) -> None:
        _old_runtime.fflush(None)
        if self._copies:
            self._handle.value = self._copies[-1]
        else:
            self._handle.value = self._first if self._first == self._pythons() else _NO_HANDLE

    @contextlib.contextmanager
    def following_python(self) -> Iterator[None]:
        copy = c_ssize_t(_NO_HANDLE)  # which outlives a redirection by another thread
        if (original := self._pythons()) > 0:
            within = _THIS_PROCESS, c_ssize_t(original), _THIS_PROCESS
            _kernel.DuplicateHandle(*within, byref(copy), 0, False, _SAME_ACCESS)
        with _switching:
            self._copies.append(copy.value)
            self._switch()
        try:
            yield
        finally:
            with _switching:
                self._copies.remove(copy.value)
                self._switch()
            if copy.value > 0:
                _kernel.CloseHandle(copy)  # or the reader of a pipe would wait for its end


_switching = threading.Lock()
_output, _errors = _OldDescriptor(1), _OldDescriptor(2)


@contextlib.contextmanager
def sharing_output() -> Iterator[None]:
    """Make a library that MinGW built, as CasADi's Ipopt is, print where Python now does.

    It has the old C runtime, which keeps the handles that the process began with. A redirection in
    Python closes one, and Windows may then give its number to any file.
    """
    with _output.following_python(), _errors.following_python():
        yield
