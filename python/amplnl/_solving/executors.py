"""Runs starts on the user's executor or Dask cluster."""

import contextlib
import functools
import importlib
import pickle
import queue
import sys
import threading
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from typing import Any

from amplnl._arrays import Floats
from amplnl._compiled import CompiledProblem
from amplnl._solving import waiting
from amplnl._solving.plan import Plan
from amplnl._solving.start import Abandoned, Result, solve_start


class _Parcel:
    """A problem that threads share, and that another process compiles once for all its tasks."""

    def __init__(self, problem: CompiledProblem, plan: Plan, pickled: bytes | None = None) -> None:
        self.problem, self.plan, self._pickled = problem, plan, pickled
        self.abandoned = threading.Event()

    def __reduce__(self) -> tuple[Any, ...]:
        if self._pickled is None:
            self._pickled = pickle.dumps(self.problem)
        return _unpack, (self._pickled, self.plan)

    def checkpoint(self) -> None:
        if self.abandoned.is_set():
            raise Abandoned


@functools.lru_cache(maxsize=1)
def _compiled(pickled: bytes) -> Any:
    return pickle.loads(pickled)


def _unpack(pickled: bytes, plan: Plan) -> _Parcel:
    return _Parcel(_compiled(pickled), plan, pickled)


def _solve_from(parcel: _Parcel, start: Floats) -> Result:
    result = solve_start(parcel.problem, parcel.plan, start, parcel.checkpoint)
    if isinstance(result, Exception):
        raise result  # so that the executor carries its traceback
    return result


def _dask_client(executor: object) -> Any:
    """Return the client, given one or its get_executor(). Whoever has either has imported Dask."""
    distributed = sys.modules.get("distributed")
    client = getattr(executor, "_client", executor)
    return client if distributed and isinstance(client, distributed.Client) else None


def _send(client: Any, problem: CompiledProblem, plan: Plan) -> Any:
    """Return a future of the parcel.

    The scheduler keeps a task, and runs it when there is a worker and again if its result is lost.
    Scattered data needs a worker at once, and dies with it.
    """
    dask, cloudpickle = map(importlib.import_module, ("dask", "cloudpickle"))
    # As bytes, or the scheduler would compile the model as it read the task.
    unpack = functools.partial(_unpack, cloudpickle.dumps(problem), plan)
    # Dask's warning about a large task advises scattering.
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": sys.maxsize}):
        return client.submit(unpack, key=f"amplnl-model-{uuid.uuid4().hex}")


def _keyed() -> dict[str, Any]:
    """Return a key that puts a Dask task in a group of its own.

    The tasks of a large group wait in the scheduler's queue, where many versions lose them for
    good if the worker that holds their input dies.
    """
    return {"key": (f"amplnl-start-{uuid.uuid4().hex}", 0)}


def _result(task: Future[Result]) -> Result:
    try:
        return task.result()
    except Exception as error:
        return error


@contextlib.contextmanager
def solve_on(
    executor: Any, problem: CompiledProblem, plan: Plan, starts: Sequence[Floats]
) -> Iterator[Iterator[tuple[int, Result]]]:
    """Give each start's position and result as it ends. Leaving the block abandons the rest."""
    parcel = model = _Parcel(problem, plan)
    if client := _dask_client(executor):
        model = _send(client, problem, plan)
        if executor is client:
            executor = client.get_executor(pure=False)
    tasks: dict[Future[Result], int] = {}
    ended: queue.SimpleQueue[Future[Result]] = queue.SimpleQueue()
    try:
        for position, start in enumerate(starts):
            keywords = _keyed() if client else {}
            tasks[task := executor.submit(_solve_from, model, start, **keywords)] = position
            task.add_done_callback(ended.put)
        in_order_of_ending = (waiting.take(ended) for _ in starts)
        yield ((tasks[task], _result(task)) for task in in_order_of_ending)
    finally:
        for task in tasks:  # first, so that a freed worker finds nothing to begin
            task.cancel()
        parcel.abandoned.set()
