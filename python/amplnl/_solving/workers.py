"""Takes a problem to the threads, processes or machines that solve it."""

import contextlib
import functools
import os
import pickle
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any

from amplnl._arrays import Floats
from amplnl._compiled import CompiledProblem
from amplnl._solving.outcome import Outcome
from amplnl._solving.solve import Plan, follow_plan

Task = Future[tuple[Outcome, str]]


class _Abandoned(Exception):
    """Ends a solve whose result nobody waits for."""


class _Parcel:
    """A problem that threads share, and that another process compiles once for all its tasks."""

    def __init__(self, problem: CompiledProblem) -> None:
        self.problem = problem
        self.abandoned = threading.Event()
        self._pickled: bytes | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        if self._pickled is None:
            self._pickled = pickle.dumps(self.problem)
        return _unpack, (self._pickled,)

    def checkpoint(self) -> None:
        if self.abandoned.is_set():
            raise _Abandoned


@functools.lru_cache(maxsize=1)
def _unpack(pickled: bytes) -> _Parcel:
    return _Parcel(pickle.loads(pickled))


def _solve_from(parcel: _Parcel, plan: Plan, start: Floats) -> tuple[Outcome, str]:
    return follow_plan(parcel.problem, plan, start, checkpoint=parcel.checkpoint)


def _dask_client(executor: object) -> Any:
    """Return the client, given one or its get_executor(). Whoever has either has imported Dask."""
    distributed = sys.modules.get("distributed")
    client = getattr(executor, "_client", executor)
    return client if distributed and isinstance(client, distributed.Client) else None


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


@contextlib.contextmanager
def submitter(
    problem: CompiledProblem, plan: Plan, workers: int | None, executor: Any
) -> Iterator[Callable[[Floats], Task]]:
    """Give a function that submits a start. Leaving the block abandons what is unfinished."""
    parcel = _Parcel(problem)
    model: Any = parcel
    tasks: list[Task] = []
    with contextlib.ExitStack() as stack:
        pool: Executor = executor
        if executor is None:
            pool = stack.enter_context(ThreadPoolExecutor(workers or _cores(), "amplnl"))
        elif client := _dask_client(executor):
            model = client.scatter(parcel, broadcast=True, hash=False)
            pool = client.get_executor(pure=False) if executor is client else executor

        def submit(start: Floats) -> Task:
            tasks.append(pool.submit(_solve_from, model, plan, start))
            return tasks[-1]

        try:
            yield submit
        finally:
            for task in tasks:  # first, so that a freed worker finds nothing to begin
                task.cancel()
            parcel.abandoned.set()
