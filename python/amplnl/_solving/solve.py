"""Chooses a method, runs it and checks its answer."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from amplnl import _point
from amplnl._arrays import Floats
from amplnl._compiled import CompiledProblem
from amplnl._errors import EvaluationError
from amplnl._solving import discrete, ipopt, scipy_model, scipy_run
from amplnl._solving.outcome import Bounds, Claim, Outcome
from amplnl._solving.solution import Solution, solutions
from amplnl._solving.verify import multipliers_of, verify


class Plan(NamedTuple):
    """The checked arguments of a solve, apart from its start."""

    methods: tuple[str, ...]
    bounds: Bounds
    options: dict[str, Any]
    tolerance: float
    relaxed: str  # what is dropped from the model


def make_plan(
    problem: CompiledProblem,
    method: str,
    options: Mapping[str, Any] | None,
    tolerance: float,
    relax: bool,
) -> Plan:
    discrete.refuse_unless_relaxed(problem, relax)
    if not 0 < tolerance < 1:
        raise ValueError(f"tolerance must be between 0 and 1, not {tolerance!r}")
    bounds = Bounds.of(problem)
    methods: tuple[str, ...]
    if str(method).lower() == "ipopt":
        ipopt.require()
        methods = ("ipopt",)
    elif str(method).lower() != "auto":
        methods = (scipy_model.fitting_method(bounds, method, others=("auto", "ipopt")),)
    elif ipopt.is_installed():
        methods = ("ipopt",)
    else:
        # Options are meant for one method.
        methods = scipy_run.suitable_methods(bounds)[: 1 if options else None]
    return Plan(methods, bounds, dict(options or {}), tolerance, discrete.describe(problem))


def _without_solver(
    problem: CompiledProblem, bounds: Bounds, x0: Floats, tolerance: float
) -> Outcome | None:
    """Settle the models that the solvers reject for their bounds alone."""
    for kind, lower, upper in ("var", bounds.lb, bounds.ub), ("con", bounds.cl, bounds.cu):
        if (empty := (lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
            name = (problem.var_names if kind == "var" else problem.con_names)[empty.argmax()]
            claim = Claim(x0, None, "infeasible", f"No value meets the bounds of {name}.")
            return verify(problem, bounds, claim, tolerance)
    if (bounds.lb == bounds.ub).all():
        claim = Claim(bounds.lb.copy(), None, "infeasible", "")
        return dataclasses.replace(
            verify(problem, bounds, claim, tolerance), message="No variable is free."
        )
    return None


def _attempt(
    problem: CompiledProblem,
    plan: Plan,
    method: str,
    x0: Floats,
    multipliers: Floats | None,
    checkpoint: Callable[[], None],
) -> Outcome:
    if settled := _without_solver(problem, plan.bounds, x0, plan.tolerance):
        return settled
    try:
        if method == "ipopt":
            claim = ipopt.run(
                problem, plan.bounds, x0, multipliers, plan.options, plan.tolerance, checkpoint
            )
        else:
            claim = scipy_run.run(
                problem, plan.bounds, method, x0, plan.options, plan.tolerance, checkpoint
            )
    except EvaluationError as error:
        claim = Claim(x0, None, "failed", f"The start is outside the model's domain: {error}.")
    return verify(problem, plan.bounds, claim, plan.tolerance)


def rank(problem: CompiledProblem, outcome: Outcome, tolerance: float) -> tuple[int, float]:
    """Order outcomes: the solved by objective, then the feasible, then the rest by violation."""
    if outcome.status != "solved" and not outcome.violation <= tolerance:
        return 2, outcome.violation
    value = -outcome.objective if problem.maximize else outcome.objective
    return int(outcome.status != "solved"), value


def follow_plan(
    problem: CompiledProblem,
    plan: Plan,
    x0: Floats,
    multipliers: Floats | None = None,
    checkpoint: Callable[[], None] = lambda: None,
) -> tuple[Outcome, str]:
    """Return the best outcome and its method. Raising in `checkpoint` abandons the solve."""
    results = []
    for method in plan.methods:
        outcome = _attempt(problem, plan, method, x0, multipliers, checkpoint)
        if method == "ipopt" and outcome.status == "unverified" and outcome.violation > 0:
            # Ipopt widens the bounds and clips its answer back, which a steep row magnifies.
            results.append((outcome, method))
            strict = plan._replace(options={"bound_relax_factor": 0.0} | plan.options)
            outcome = _attempt(problem, strict, method, x0, multipliers, checkpoint)
        results.append((outcome, method))
        if outcome.status in ("solved", "unbounded"):
            break
    outcome, method = min(results, key=lambda result: rank(problem, result[0], plan.tolerance))
    if plan.relaxed:
        outcome = dataclasses.replace(
            outcome, message=f"{outcome.message} Relaxed: {plan.relaxed}."
        )
    return outcome, method


def solve(
    problem: CompiledProblem,
    method: str,
    x0: ArrayLike | Solution | None,
    options: Mapping[str, Any] | None,
    *,
    tolerance: float,
    relax: bool,
) -> Solution:
    """Plan a solve, and follow the plan from one start."""
    plan = make_plan(problem, method, options, tolerance, relax)
    multipliers = None
    if isinstance(x0, Solution):
        if x0.y.shape == (problem.m,) and np.isfinite(x0.y).all():
            multipliers = multipliers_of(problem, x0.y)
        x0 = x0.x
    start = _point.checked(problem, problem.x0 if x0 is None else x0, "x0")
    return solutions(problem, [follow_plan(problem, plan, start, multipliers)])[0]
