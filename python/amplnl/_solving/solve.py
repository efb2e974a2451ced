"""Follows a plan from one start."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from amplnl import _point
from amplnl._arrays import Floats
from amplnl._compiled import CompiledProblem
from amplnl._solving import from_file, ipopt, presolving
from amplnl._solving.attempts import Attempts
from amplnl._solving.interior import Start
from amplnl._solving.monitor import Callback, Monitor
from amplnl._solving.outcome import Bounds, Claim, Outcome
from amplnl._solving.plan import Plan, Presolve, make_plan
from amplnl._solving.solution import Solution, solutions
from amplnl._solving.tolerances import Tolerances, tolerances_for
from amplnl._solving.verify import multipliers_of, verify


def without_solver(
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
    if settled := without_solver(problem, plan.bounds, x0, tolerances):
        outcome, method = settled, plan.methods[0]
    elif (
        smaller := presolving.choose(problem, plan, x0, tolerances.feasibility)
    ) and smaller.conflict:
        claim = Claim(x0, None, "infeasible", smaller.describe_conflict(problem))
        outcome, method = verify(problem, plan.bounds, claim, tolerances), plan.methods[0]
        if outcome.status == "infeasible":  # no solver has been at this point
            outcome = dataclasses.replace(outcome, message=claim.message)
    else:
        monitor = Monitor(problem, plan.bounds, plan.limits, checkpoint, callback, progress)
        monitor.halts = plan.halts
        start = Start(x0, multipliers, bound_multipliers)
        if multipliers is None:
            start = from_file.start(problem, x0, ipopt.with_file(plan.options))
        attempts = Attempts(problem, plan, monitor)
        try:
            attempts.run_plan(start, smaller)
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
    presolve: Presolve,
    bounds: tuple[ArrayLike | None, ...],
    callback: Callback | None,
    progress: bool | None,
) -> Solution:
    """Plan a solve, and follow the plan from one start."""
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function, not {callback!r}")
    plan = make_plan(problem, method, options, tolerance, relax, presolve, bounds)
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
