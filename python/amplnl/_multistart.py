"""Solves one problem from many starts."""

from __future__ import annotations

import contextlib
import importlib
import importlib.util
import math
import numbers
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from amplnl import _point
from amplnl._arrays import Floats
from amplnl._problem import Problem
from amplnl._solving.attempts import rank
from amplnl._solving.outcome import Outcome
from amplnl._solving.plan import Plan, Presolve, make_plan
from amplnl._solving.solution import Solution, solutions
from amplnl._solving.start import Result

_NO_BOUND = 1e19  # files write 1e20 and the like for infinity


def _random_starts(problem: Problem, count: int, seed: Any) -> Floats:
    centre = np.clip(problem.x0, problem.lb, problem.ub)
    reach = 2 * np.maximum(1, abs(centre))
    lower = np.where(abs(problem.lb) < _NO_BOUND, problem.lb, centre - reach)
    upper = np.where(abs(problem.ub) < _NO_BOUND, problem.ub, centre + reach)
    fractions = np.random.default_rng(seed).random((count, problem.n))
    return np.asarray(lower + (upper - lower) * fractions)


def _starts(problem: Problem, starts: int | ArrayLike, seed: Any) -> list[Floats]:
    if isinstance(starts, numbers.Integral):
        if int(starts) < 1:
            raise ValueError(f"starts must be at least 1, not {starts}")
        return list(_random_starts(problem, int(starts), seed))
    rows = np.asarray(starts)
    if rows.ndim != 2 or not len(rows):
        raise ValueError(f"starts must be a count or have shape (starts, {problem.n})")
    return [_point.checked(problem, row, "each start") for row in rows]


@contextlib.contextmanager
def _progress_bar(total: int, wanted: bool | None) -> Iterator[Callable[[], object]]:
    """Give a function to call after each start."""
    in_notebook = "ipykernel" in sys.modules
    if wanted is None:
        watched = in_notebook or (sys.stderr is not None and sys.stderr.isatty())
        wanted = watched and importlib.util.find_spec("tqdm") is not None
    if not wanted:
        yield lambda: None
        return
    widgets = in_notebook and importlib.util.find_spec("ipywidgets")
    tqdm = importlib.import_module("tqdm.auto" if widgets else "tqdm").tqdm
    with tqdm(total=total, desc="multistart", unit="start") as bar:
        yield bar.update


def _failure(problem: Problem, start: Floats, error: Exception) -> Outcome:
    y, message = np.full(problem.m, np.nan), f"{type(error).__name__}: {error}"
    return Outcome(start, y, math.nan, "failed", message, 0, math.inf, math.inf, z=start * np.nan)


def multistart(
    prob: Problem,
    starts: int | ArrayLike,
    *,
    method: str = "auto",
    workers: int | None = None,
    executor: Any = None,
    seed: int | np.random.Generator | None = None,
    options: Mapping[str, Any] | None = None,
    tolerance: float | None = None,
    relax: bool = False,
    presolve: Presolve = "auto",
    progress: bool | None = None,
) -> list[Solution]:
    """Solve from many starts, in parallel.

    A start that raises gives a failed Solution. Only if all raise is the first exception
    raised.

    Parameters
    ----------
    prob : Problem
        The problem.
    starts : int or array_like
        A number of random points within the bounds, or an array with a point in each row.
    method : str, default "auto"
        As in `Problem.solve`.
    workers : int, optional
        The most starts to solve at once, by default one for each core. The calling thread is one
        worker. The others are threads or processes, added when there is enough work for them.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Runs the starts instead of those workers.
    seed : int or numpy.random.Generator, optional
        Makes the random points repeatable.
    options : mapping, optional
        The solver's own options. ``maxiter`` and ``tol`` work with every solver.
    tolerance : float, optional
        The relative infeasibility and optimality error that count as success.
    relax : bool, default False
        Whether to drop integrality and the like, instead of refusing the model.
    presolve : bool or "auto", default "auto"
        As in `Problem.solve`. Each process presolves once, for all its starts.
    progress : bool, optional
        Whether to show a tqdm bar; by default, on a terminal or in a notebook.

    Returns
    -------
    list of Solution
        One for each start, with the best first.

    Examples
    --------
    >>> prob = amplnl.Problem(amplnl.example("hs071"))
    >>> amplnl.multistart(prob, [[1, 5, 5, 1], [5, 1, 1, 5]], progress=False)[0]
    <amplnl.Solution solved, objective 17.01402>
    """
    if workers is not None and executor is not None:
        raise ValueError("give workers or an executor, not both")
    if workers is not None and workers < 1:
        raise ValueError(f"workers must be at least 1, not {workers}")
    plan = make_plan(prob, method, options, tolerance, relax, presolve)
    return follow_from_many(prob, plan, starts, seed, workers, executor, progress)


def follow_from_many(
    prob: Problem,
    plan: Plan,
    starts: int | ArrayLike,
    seed: int | np.random.Generator | None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> list[Solution]:
    from amplnl._solving.executors import solve_on
    from amplnl._solving.workers import Team, cores

    points = _starts(prob, starts, seed)

    solving: contextlib.AbstractContextManager[Iterator[tuple[int, Result]]]
    if executor is None:
        # What a subclass adds need not exist in another process.
        team = Team(prob, plan, points, workers or cores(), portable=type(prob) is Problem)
        solving = contextlib.closing(team.solve())
    else:
        solving = solve_on(executor, prob, plan, points)
    ended = {}
    # The bar comes second: it has a thread, which a pool's fork should not see.
    with solving as ending, _progress_bar(len(points), progress) as advance:
        for position, result in ending:
            ended[position] = result
            advance()

    results: list[tuple[Outcome, str | None]] = []
    errors = []
    for position, start in enumerate(points):
        if isinstance(result := ended[position], Exception):
            errors.append(result)
            result = _failure(prob, start, result), plan.methods[0]
        results.append(result)
    if len(errors) == len(points):
        raise errors[0]
    # Ties keep the order of the starts, so the result does not depend on which finished first.
    results.sort(key=lambda result: rank(prob, result[0], plan.tolerance))
    return solutions(prob, results)
