"""Keeps BLAS to one thread while starts run.

Its threads would compete with the workers, and their number changes the last bits of a result.
threadpoolctl does this for more libraries, but it is not among the required ones.
"""

import contextlib
import ctypes
import functools
import importlib.util
import os
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

# For a process that has yet to start.
ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "MKL", "BLIS", "OMP", "RAYON")
}

# A symbol is also looked for in what a module links to, except on Windows.
_FILES = {
    "numpy": ("linalg/_umath_linalg.*so", "../numpy.libs/*openblas*.dll"),
    "scipy": ("linalg/_fblas.*so", "../scipy.libs/*openblas*.dll"),
}
_FUNCTIONS = (
    "scipy_openblas_{}_num_threads64_",
    "scipy_openblas_{}_num_threads",
    "openblas_{}_num_threads64_",
    "openblas_{}_num_threads",
)


class _Threads(NamedTuple):
    get: Callable[[], int]
    set: Callable[[int], object]


def _threads_of(library: ctypes.CDLL) -> _Threads | None:
    names = [(name.format("get"), name.format("set")) for name in _FUNCTIONS]
    for getter, setter in (*names, ("MKL_Get_Max_Threads", "MKL_Set_Num_Threads")):
        if hasattr(library, getter):
            return _Threads(library[getter], library[setter])
    return None


@functools.cache
def _libraries() -> list[_Threads]:
    """Find the BLAS of NumPy and of SciPy, without the time that importing SciPy takes."""
    found = []
    for package, patterns in _FILES.items():
        spec = importlib.util.find_spec(package)
        folders = (spec and spec.submodule_search_locations) or ()
        for path in (path for f in folders for p in patterns for path in Path(f).glob(p)):
            with contextlib.suppress(OSError):
                found.append(_threads_of(ctypes.CDLL(str(path))))
    return [threads for threads in found if threads]


_lock = threading.Lock()
_users = 0
_of_solvers: list[_Threads] = []
_before: list[tuple[_Threads, int]] = []  # two libraries may share one BLAS, so undo in reverse

if sys.platform != "win32":  # or a child might inherit the lock while another thread holds it
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


def _limit(threads: _Threads) -> None:
    _before.append((threads, threads.get()))
    threads.set(1)


def include(solver: ctypes.CDLL) -> None:
    """Limit the BLAS that a solver's library links to as well."""
    if threads := _threads_of(solver):
        with _lock:
            _of_solvers.append(threads)
            if _users:
                _limit(threads)


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """The setting is the whole process's, so the last thread to leave puts it back."""
    global _users
    with _lock:
        if not _users:
            for threads in _libraries() + _of_solvers:
                _limit(threads)
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            while _before and not _users:
                threads, count = _before.pop()
                threads.set(count)
