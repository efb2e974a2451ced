"""The runs of one solve: each method, and the remedies for the ways in which it can fail."""

import contextlib
import dataclasses
import functools
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from amplnl import _point
from amplnl._arrays import Floats
from amplnl._compiled import CompiledProblem
from amplnl._errors import EvaluationError
from amplnl._solving import interior, methods, presolving, scipy_run
from amplnl._solving.interior import OptionError, Start
from amplnl._solving.monitor import Monitor
from amplnl._solving.outcome import Bounds, Claim, Outcome
from amplnl._solving.plan import Plan
from amplnl._solving.reduction import Reduction
from amplnl._solving.tolerances import TOLERANCE, tolerances_for
from amplnl._solving.verify import settle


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


class Attempts:
    """The runs of one solve, and their outcomes."""

    def __init__(self, problem: CompiledProblem, plan: Plan, monitor: Monitor) -> None:
        self._problem, self._plan, self._monitor = problem, plan, monitor
        self._aim, self._has_run = plan.tolerance or TOLERANCE, False
        self._reduction: Reduction | None = None  # what the solver is given, if not the problem
        self.results: list[tuple[Outcome, str]] = []

    def _call_solver(
        self,
        problem: CompiledProblem,
        bounds: Bounds,
        start: Start,
        options: Mapping[str, Any],
        aim: float,
    ) -> Claim:
        monitor, level = self._monitor, self._plan.print_level
        if monitor.method not in methods.INTERIOR:
            return scipy_run.run(
                problem, bounds, monitor.method, start.x, options, aim, monitor, log=level > 0
            )
        settings = interior.settings(options, aim, start, level)
        if start.multipliers is None:  # a further attempt, after the warm start that was asked for
            settings.pop("warm_start_init_point", None)
        with _keeping(options.get("output_file") if self._has_run else None):
            return methods.INTERIOR[monitor.method](problem, bounds, start, settings, monitor)

    def _claim(self, start: Start, options: Mapping[str, Any], aim: float) -> Claim:
        """Return a claim about the original, whichever problem the solver is given."""
        problem, reduction = self._problem, self._reduction
        if reduction is None:
            self._monitor.restore = np.array
            return self._call_solver(problem, self._plan.bounds, start, options, aim)
        self._monitor.restore = functools.partial(reduction.restored_point, start=start.x)
        smaller, reduced = reduction.problem, reduction.reduced_start(start)
        if smaller.n:
            claim = self._call_solver(smaller, Bounds.of(smaller), reduced, options, aim)
        else:
            message = "No variable is left to choose."
            claim = Claim(reduced.x, np.zeros(smaller.m), "solved", message, curvature_checked=True)
        return reduction.restored(problem, claim, start.x)

    def _run(
        self, method: str, start: Start, extra: Mapping[str, Any], earlier: int = 0
    ) -> tuple[Claim, Outcome]:
        """Run and check. `earlier` counts the iterations that led to the start."""
        plan, monitor = self._plan, self._monitor
        monitor.method = method

        def run(start: Start, extra: Mapping[str, Any], tighter: float = 1.0) -> Claim:
            try:
                claim = self._claim(start, {**extra, **plan.options}, self._aim * tighter)
            except EvaluationError as error:
                message = f"The start is outside the model's domain: {error}."
                if plan.halts and method in methods.INTERIOR:
                    monitor.ending = message = f"Stopped at an evaluation error: {error}."
                    return Claim(start.x, None, "failed", message)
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
        if self._reduction:
            n, m = self._reduction.problem.n, self._reduction.problem.m
            note = f"Presolve left {n:,} of the variables and {m:,} of the constraints."
            outcome = dataclasses.replace(outcome, message=f"{outcome.message.rstrip('.')}. {note}")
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

    def _ends_presolved(self, method: str, start: Start, reduction: Reduction) -> bool:
        """Run a method on the smaller problem, and tell whether the original is not needed."""
        self._reduction = reduction
        try:
            if method not in methods.INTERIOR or reduction.mends_degeneracy():
                self.run_method(method, start)
            else:
                extra = presolving.first_options(
                    method, reduction.problem, start.x[reduction.variables], self._aim
                )
                claim, outcome = self._run(method, start, extra)
                # What is amiss may be the rounding of a removed row, which only the original has.
                self._reduction = None
                self._tighten(method, claim, outcome, interior.strict_options(self._aim))
        finally:
            self._reduction = None
        return self.results[-1][0].status == "solved" or bool(self._monitor.ending)

    def run_plan(self, start: Start, reduction: Reduction | None) -> None:
        refusals = []
        for method in self._plan.methods:
            try:
                if not (reduction and self._ends_presolved(method, start, reduction)):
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
