"""Plans a solve, runs its methods and checks their answers."""

import contextlib
import dataclasses
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from amplnl import _point
from amplnl._arrays import Floats
from amplnl._compiled import CompiledProblem
from amplnl._errors import EvaluationError
from amplnl._solving import discrete, interior, ipopt, methods, scipy_run
from amplnl._solving.interior import OptionError, Start
from amplnl._solving.monitor import Callback, Monitor, TimeLimits
from amplnl._solving.outcome import Bounds, Claim, Outcome
from amplnl._solving.solution import Solution, solutions
from amplnl._solving.tolerances import TOLERANCE, Tolerances, tolerances_for
from amplnl._solving.verify import multipliers_of, settle, verify


class Plan(NamedTuple):
    """The checked arguments of a solve, apart from its start."""

    methods: tuple[str, ...]
    bounds: Bounds
    options: dict[str, Any]
    limits: TimeLimits
    tolerance: float | None  # None leaves it to the options
    relaxed: str  # what is dropped from the model


def _checked_bound(name: str, given: ArrayLike | None, own: Floats) -> Floats:
    if given is None:
        return own
    values = np.asarray(given).astype(np.float64, casting="same_kind")
    if values.shape not in ((), own.shape):
        raise ValueError(f"{name} must be a number or have shape {own.shape}, not {values.shape}")
    if np.isnan(values).any():
        raise ValueError(f"{name} must not hold NaN; an infinite bound is no bound")
    return np.full(own.shape, values)


def make_plan(
    problem: CompiledProblem,
    method: str,
    options: Mapping[str, Any] | None,
    tolerance: float | None,
    relax: bool,
    other_bounds: tuple[ArrayLike | None, ...] = (None, None, None, None),
) -> Plan:
    discrete.refuse_unless_relaxed(problem, relax)
    if tolerance is not None and not 0 < tolerance < 1:
        raise ValueError(f"tolerance must be between 0 and 1, not {tolerance!r}")
    bounds = Bounds(*map(_checked_bound, Bounds._fields, other_bounds, Bounds.of(problem)))
    given = interior.plain_options(options or {})
    for_solver = {name: given[name] for name in given if name not in TimeLimits._fields}
    chosen = methods.choose(method, bounds, for_solver)
    limits = TimeLimits.of(given)
    return Plan(chosen, bounds, for_solver, limits, tolerance, discrete.describe(problem))


def _without_solver(
    problem: CompiledProblem, bounds: Bounds, x0: Floats, tolerances: Tolerances
) -> Outcome | None:
    """Settle the models that the solvers reject for their bounds alone."""
    for kind, lower, upper in ("var", bounds.lb, bounds.ub), ("con", bounds.cl, bounds.cu):
        if (empty := (lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
            name = (problem.var_names if kind == "var" else problem.con_names)[empty.argmax()]
            claim = Claim(x0, None, "infeasible", f"No value meets the bounds of {name}.")
            return verify(problem, bounds, claim, tolerances)
    if (bounds.lb == bounds.ub).all():
        claim = Claim(bounds.lb.copy(), None, "infeasible", "")
        return dataclasses.replace(
            verify(problem, bounds, claim, tolerances), message="No variable is free."
        )
    return None


@contextlib.contextmanager
def _keeping(log: object) -> Iterator[None]:
    """Put an earlier attempt's log back in front, since a solver starts the file anew."""
    if not (isinstance(log, str) and os.path.isfile(log)):
        yield
        return
    earlier = Path(log).read_bytes()
    Path(log).write_bytes(b"")
    try:
        yield
    finally:
        Path(log).write_bytes(earlier + Path(log).read_bytes())


class _Attempts:
    """The runs of one solve, and their outcomes."""

    def __init__(self, problem: CompiledProblem, plan: Plan, monitor: Monitor) -> None:
        self._problem, self._plan, self._monitor = problem, plan, monitor
        self._aim, self._has_run = plan.tolerance or TOLERANCE, False
        self.results: list[tuple[Outcome, str]] = []

    def _claim(self, method: str, start: Start, options: Mapping[str, Any], aim: float) -> Claim:
        problem, plan, monitor = self._problem, self._plan, self._monitor
        if method not in methods.INTERIOR:
            return scipy_run.run(problem, plan.bounds, method, start.x, options, aim, monitor)
        settings = interior.settings(options, aim, start)
        with _keeping(options.get("output_file") if self._has_run else None):
            return methods.INTERIOR[method](problem, plan.bounds, start, settings, monitor)

    def _run(
        self, method: str, start: Start, extra: Mapping[str, Any], earlier: int = 0
    ) -> tuple[Claim, Outcome]:
        """Run and check. `earlier` counts the iterations that led to the start."""
        plan, monitor = self._plan, self._monitor
        monitor.method = method

        def run(start: Start, extra: Mapping[str, Any], tighter: float = 1.0) -> Claim:
            try:
                claim = self._claim(method, start, {**extra, **plan.options}, self._aim * tighter)
            except EvaluationError as error:
                message = f"The start is outside the model's domain: {error}."
                claim = Claim(start.x, None, "failed", message)
            monitor.raise_any_error()
            self._has_run = True
            if monitor.ending:
                return claim._replace(status="limit", message=monitor.ending)
            return claim

        def rerun(x: Floats, tighter: float) -> Claim:
            nearby = interior.STAY_NEARBY if method in methods.INTERIOR else {}
            return run(Start(x), {**nearby, **extra}, tighter)

        tolerances = tolerances_for(method, plan.options, plan.tolerance)
        claim, outcome = settle(
            self._problem, plan.bounds, run(start, extra), tolerances, start.x, rerun
        )
        outcome = dataclasses.replace(outcome, iterations=earlier + outcome.iterations)
        self.results.append((outcome, method))
        return claim, outcome

    def is_over(self) -> bool:
        """Tell whether the solve has its answer, or has reached a limit that the user set."""
        status = self.results[-1][0].status
        at_own_limit = status == "limit" and not {"max_iter", "maxiter"}.isdisjoint(
            self._plan.options
        )
        return status in ("solved", "unbounded") or at_own_limit or bool(self._monitor.ending)

    def _lacks_only_hessian(self, x: Floats) -> bool:
        problem = self._problem
        try:
            _point.value_in_domain(problem, x)
        except EvaluationError:
            return False
        try:
            _point.finite(problem.hess_values(x, np.ones(problem.m)))
        except EvaluationError:
            return True
        return False

    def run_method(self, method: str, start: Start) -> None:
        """Run a method, and again where the way in which it failed has a remedy."""
        claim, outcome = self._run(method, start, {})
        if method not in methods.INTERIOR:
            return
        strict = interior.strict_options(self._aim)
        if start.multipliers is not None:
            self._tighten(method, claim, outcome, strict)
            if self.is_over():
                return
            start = Start(start.x)  # the multipliers may belong to other bounds
            claim, outcome = self._run(method, start, {})
        extra: dict[str, Any] = {}
        may_switch = (
            outcome.status == "failed" and "hessian_approximation" not in self._plan.options
        )
        if may_switch and self._lacks_only_hessian(claim.x):
            extra |= interior.QUASI_NEWTON
            claim, outcome = self._run(method, Start(claim.x), extra, outcome.iterations)
        extra |= strict
        self._tighten(method, claim, outcome, extra)
        if self.is_over() or outcome.status == "infeasible" or not outcome.iterations:
            return
        _, outcome = self._run(method, start, extra)
        is_stuck = outcome.status in ("failed", "limit") and not self.is_over()
        if is_stuck and "mu_strategy" not in self._plan.options:
            self._run(method, start, extra | interior.OTHER_PATH)

    def _tighten(
        self, method: str, claim: Claim, outcome: Outcome, strict: Mapping[str, Any]
    ) -> None:
        """Go on from an answer that fails the check."""
        if outcome.status == "unverified":
            end = Start(claim.x, claim.multipliers, claim.bound_multipliers)
            self._run(method, end, strict, outcome.iterations)

    def run_plan(self, start: Start) -> None:
        refusals = []
        for method in self._plan.methods:
            try:
                self.run_method(method, start)
            except OptionError as error:  # they may be meant for another solver
                refusals.append(error)
                continue
            infeasible = {name for outcome, name in self.results if outcome.status == "infeasible"}
            if self.is_over() or len(infeasible) > 1:
                break
        if not self.results:
            raise refusals[0]

    def best(self) -> tuple[Outcome, str]:
        if self.results[-1][0].status == "unbounded":
            return self.results[-1]

        def key(result: tuple[Outcome, str]) -> tuple[int, bool, float]:
            group, value = rank(self._problem, result[0], self._plan.tolerance)
            # Among points of no use, a finding says more than a smaller violation.
            return group, group == 2 and result[0].status != "infeasible", value

        return min(self.results, key=key)


def rank(problem: CompiledProblem, outcome: Outcome, tolerance: float | None) -> tuple[int, float]:
    """Order outcomes: the solved by objective, then the feasible, then the rest by violation."""
    if outcome.status != "solved" and not outcome.violation <= (tolerance or TOLERANCE):
        return 2, outcome.violation
    value = -outcome.objective if problem.maximize else outcome.objective
    return int(outcome.status != "solved"), value


def follow_plan(
    problem: CompiledProblem,
    plan: Plan,
    x0: Floats,
    multipliers: Floats | None = None,
    checkpoint: Callable[[], None] | None = None,
    *,
    bound_multipliers: Floats | None = None,
    callback: Callback | None = None,
    progress: bool | None = False,
) -> tuple[Outcome, str]:
    """Return the best outcome and its method. Raising in `checkpoint` abandons the solve."""
    notes = []
    tolerances = tolerances_for(plan.methods[0], plan.options, plan.tolerance)
    if settled := _without_solver(problem, plan.bounds, x0, tolerances):
        outcome, method = settled, plan.methods[0]
    else:
        monitor = Monitor(problem, plan.bounds, plan.limits, checkpoint, callback, progress)
        attempts = _Attempts(problem, plan, monitor)
        try:
            attempts.run_plan(Start(x0, multipliers, bound_multipliers))
        finally:
            monitor.erase_progress()
        outcome, method = attempts.best()
        if monitor.ending and monitor.ending.rstrip(".") not in outcome.message:
            notes.append(f"A further attempt was cut short. {monitor.ending}")
        if "ipopt" in plan.methods and (note := ipopt.note_on_file(plan.options)):
            notes.append(note)
    if plan.relaxed:
        notes.append(f"Relaxed: {plan.relaxed}.")
    if notes:
        outcome = dataclasses.replace(outcome, message=" ".join([outcome.message, *notes]))
    return outcome, method


def solve(
    problem: CompiledProblem,
    method: str,
    x0: ArrayLike | Solution | None,
    options: Mapping[str, Any] | None,
    *,
    tolerance: float | None,
    relax: bool,
    bounds: tuple[ArrayLike | None, ...],
    callback: Callback | None,
    progress: bool | None,
) -> Solution:
    """Plan a solve, and follow the plan from one start."""
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function, not {callback!r}")
    plan = make_plan(problem, method, options, tolerance, relax, bounds)
    y = z = None
    if isinstance(x0, Solution):
        if x0.y.shape == (problem.m,) and np.isfinite(x0.y).all():
            y = multipliers_of(problem, x0.y)
            if x0.z.shape == (problem.n,) and np.isfinite(x0.z).all():
                z = multipliers_of(problem, x0.z)
        x0 = x0.x
    start = _point.checked(problem, problem.x0 if x0 is None else x0, "x0")
    result = follow_plan(
        problem, plan, start, y, bound_multipliers=z, callback=callback, progress=progress
    )
    return solutions(problem, [result])[0]
