"""Standard output, to which solvers write from C, past sys.stdout."""

import contextlib
import ctypes
import functools
import os
import sys
from collections.abc import Iterator


@functools.cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)


def flush_all() -> None:
    sys.stdout.flush()
    _c_library().fflush(None)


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
def silenced() -> Iterator[None]:
    with open(os.devnull, "wb") as nowhere, sent_to(nowhere.fileno()):
        yield
