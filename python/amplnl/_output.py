"""Standard output, to which solvers write from C, past sys.stdout."""

import contextlib
import ctypes
import errno
import functools
import os
import sys
import threading
from collections.abc import Callable, Iterator

_capturing = threading.RLock()  # or two threads would restore each other's files


@functools.cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)


def flush_all() -> None:
    sys.stdout.flush()
    _c_library().fflush(None)


def as_text(printed: bytes) -> str:
    return printed.decode(errors="replace").replace(os.linesep, "\n")


def is_broken_pipe(error: BaseException) -> bool:
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        return error.filename is None and error.winerror is None  # as the C runtime reports one
    return isinstance(error, BrokenPipeError)


@contextlib.contextmanager
def sent_to(descriptor: int) -> Iterator[None]:
    """Redirect the process's standard output."""
    flush_all()
    saved = os.dup(1)
    os.dup2(descriptor, 1)
    try:
        yield
    finally:
        flush_all()
        os.dup2(saved, 1)
        os.close(saved)


@contextlib.contextmanager
def captured() -> Iterator[Callable[[], str]]:
    """Hold back the process's standard output, and give a function that returns it."""
    import tempfile

    def text() -> str:
        flush_all()
        file.seek(0)
        return as_text(file.read())

    with _capturing, tempfile.TemporaryFile(buffering=0) as file, sent_to(file.fileno()):
        yield text
