"""Gives the verdict on a solver's answer, whatever the solver claims."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from amplnl._arrays import Floats
from amplnl._compiled import CompiledProblem
from amplnl._display import markup
from amplnl._errors import EvaluationError
from amplnl._solving import descent, doubts, stationarity
from amplnl._solving.outcome import Bounds, Claim, Outcome
from amplnl._solving.stationarity import Balance, Point, Values
from amplnl._solving.tolerances import Tolerances

_NAMED = 3  # the most rows and bounds in a message
_LARGER = 100  # the solvers aim at a hundredth of the tolerance, which covers units up to this
_RESTARTS = 10  # each leaves about half of the ties that remain


class _Findings(NamedTuple):
    """What is wrong with a point's optimality."""

    objection: str = ""
    optimality: float = math.inf
    balance: Balance | None = None
    better: Floats | None = None  # where to start again


def _violations(values: Values, tolerance: float) -> tuple[float, str]:
    """Return the largest violation, and words for the worst that are beyond the tolerance."""
    inside = np.minimum(values.over_lower, values.under_upper)
    if (largest := 0.0 - float(inside.min(initial=0))) <= tolerance:
        return largest, ""
    problem, excess, too_low = values.problem, -inside, values.over_lower < 0
    passed = np.where(too_low, values.lower, values.upper)
    allowed = tolerance * np.where(np.isfinite(passed), np.maximum(1, abs(passed)), 1)
    beyond = np.flatnonzero(excess > allowed)
    words = []
    for k in beyond[np.argsort(-excess[beyond], kind="stable")[:_NAMED]]:
        name = problem.con_names[k] if k < problem.m else problem.var_names[k - problem.m]
        side = "below its lower" if too_low[k] else "above its upper"
        words.append(f"{markup.printable(name)} is {excess[k]:.3g} {side} bound {passed[k]:.7g}")
    if len(beyond) > _NAMED:
        words.append(f"and {len(beyond) - _NAMED:,} more are violated")
    return largest, ", ".join(words)


def _first_order(
    point: Point, given: Floats | None, tolerance: float, *, refit: bool
) -> tuple[float, Balance | None]:
    """Return the optimality error with the given multipliers, or with fitted ones if better."""
    balance = None if given is None else Balance(point, given)
    error = math.inf if balance is None else balance.error(tolerance)
    if balance is None or (refit and not error <= tolerance):
        fit = stationarity.fitted(point)
        if fit and (fitted_error := fit.error(tolerance)) < error:
            return fitted_error, fit
    return error, balance


def _examine(
    point: Point, claim: Claim, tolerance: float, start: Floats, *, refit: bool
) -> _Findings:
    """Judge a feasible point."""
    error, balance = _first_order(point, claim.multipliers, tolerance, refit=refit)
    if balance is None:
        return _Findings("there are no duals with which to check it")
    trusted = claim.curvature_checked and claim.status == "solved"
    if not error <= tolerance:
        # Sampling fits multipliers too, so it must not be what mends those of a file.
        may_sample = refit or claim.multipliers is None or not balance.multipliers.any()
        mean = stationarity.across_kinks(balance, tolerance) if may_sample else None
        if mean is None:
            return _Findings(f"the optimality error is {error:.3g}", error, balance)
        error, balance, trusted = mean.error(tolerance), mean, False
    if doubts.leaves_no_choice(point, curvature_checked=trusted):
        return _Findings("", error, balance)
    # A variable that an equality determines cannot move by itself.
    free = np.True_ if claim.determined is None else ~claim.determined
    if doubts.is_flat_by_underflow(balance, start, free):
        return _Findings("the objective is flat here only through underflow", error, balance)
    suspect = doubts.suspects(balance, start, free, tolerance, curvature_checked=trusted)
    if trusted and not suspect.any():
        return _Findings("", error, balance)
    find = claim.find_descent or functools.partial(descent.find, balance)
    found = find(suspect, tolerance)
    if found is None:
        return _Findings("", error, balance)
    if found.x is None:
        objection = "the objective goes on improving slowly far from here, and may have no optimum"
        return _Findings(objection, error, balance)
    objection = f"a feasible point nearby is better by {found.gain:.3g}"
    return _Findings(objection, error, balance, found.x)


@np.errstate(all="ignore")  # a diverged point overflows, and then fails the comparisons
def _judge(
    problem: CompiledProblem,
    bounds: Bounds,
    claim: Claim,
    tolerances: Tolerances,
    start: Floats,
    *,
    refit: bool,
) -> tuple[Outcome, Floats | None]:
    """Return the outcome of a claim, and a better point if one was found."""
    x, multipliers, status, message, iterations = claim[:5]
    if multipliers is not None and not np.isfinite(multipliers).all():
        claim = claim._replace(multipliers=None)
    if status == "solved":
        tolerances = tolerances.once_met_by_solver()
    value, violation, violated, feasible = math.nan, math.inf, "", False
    try:
        values = Values(problem, bounds, x)
        violation, violated = _violations(values, tolerances.feasibility)
        value, feasible = values.value, not violated
        point = Point(values)
        point.has_hessian |= claim.curvature_checked
        if feasible:
            found = _examine(point, claim, tolerances.optimality, start, refit=refit)
        else:
            measured = _first_order(point, claim.multipliers, tolerances.optimality, refit=False)
            found = _Findings(violated, *measured)
    except EvaluationError as error:
        found = _Findings(violated or str(error))

    objection, said = found.objection, message.rstrip(".")
    if status == "solved" and objection:
        status, message = "unverified", f"{said}, but {objection}."
    elif status == "unbounded" and not feasible:
        status, message = "failed", f"{said}, but {objection}."
    elif status not in ("solved", "unbounded") and not objection:
        status, message = "solved", f"{said}, but the point passes the check."
    elif violated:
        message = f"{said}. At the last point {violated}."
    sign = -1.0 if problem.maximize else 1.0
    y, z = _duals(problem, claim, found.balance)
    objective = sign * value + 0.0  # adding zero turns -0.0 into 0.0
    outcome = Outcome(
        x, y, objective, status, message, iterations, violation, found.optimality, z=z
    )
    return outcome, found.better


def _duals(
    problem: CompiledProblem, claim: Claim, balance: Balance | None
) -> tuple[Floats, Floats]:
    """Return y and z in AMPL's sign."""
    y, z = claim.multipliers, claim.bound_multipliers
    if balance is not None:
        if z is None or y is not balance.multipliers or not np.isfinite(z).all():
            z = balance.bound_multipliers()
        y = balance.multipliers
    return (
        np.full(problem.m, np.nan) if y is None else multipliers_of(problem, y) + 0.0,
        np.full(problem.n, np.nan) if z is None else multipliers_of(problem, z) + 0.0,
    )


def verify(
    problem: CompiledProblem,
    bounds: Bounds,
    claim: Claim,
    tolerances: Tolerances,
    *,
    refit: bool = True,
) -> Outcome:
    """Judge a claim. It is "solved" if it is feasible and stationary, with no way down found."""
    return _judge(problem, bounds, claim, tolerances, claim.x, refit=refit)[0]


def _unit(x: Floats) -> float:
    return float(abs(x).max(initial=1))


def _loss(problem: CompiledProblem, outcome: Outcome) -> float:
    return -outcome.objective if problem.maximize else outcome.objective


@np.errstate(all="ignore")
def _judge_start(
    problem: CompiledProblem, bounds: Bounds, claim: Claim, tolerances: Tolerances, start: Floats
) -> Outcome | None:
    """Return the outcome at the start, if that is a solution: solvers wander off one on a kink."""
    x = np.clip(start, bounds.lb, bounds.ub)
    try:
        if _violations(Values(problem, bounds, x), tolerances.feasibility)[1]:
            return None
    except EvaluationError:
        return None
    message = "The solver left its start and found no solution"
    outcome = verify(problem, bounds, Claim(x, None, "failed", message), tolerances)
    if outcome.status != "solved":
        return None
    message = f"{message}, but the start passes the check."
    return dataclasses.replace(outcome, message=message, iterations=claim.iterations)


def settle(
    problem: CompiledProblem,
    bounds: Bounds,
    claim: Claim,
    tolerances: Tolerances,
    start: Floats,
    run_from: Callable[[Floats, float], Claim],
) -> tuple[Claim, Outcome]:
    """Judge a run from `start`, and run again where the solver was too easily satisfied.

    That is so if the check finds a better point, or if the variables are large: solvers bound
    slopes, which shrink as units grow. `run_from` takes a start and a factor for those bounds.
    """
    outcome, better = _judge(problem, bounds, claim, tolerances, start, refit=True)
    unit = 1.0
    for _ in range(_RESTARTS):
        if outcome.status not in ("unverified", "failed"):
            break
        if better is None:
            too_steep = tolerances.optimality < outcome.optimality < math.inf
            if not (too_steep and _unit(claim.x) > _LARGER * unit):
                break
            better = claim.x
        unit = _unit(better)
        # A barrier's own curvature may have drawn the solver back to where it was.
        again = run_from(better, 1 / unit)._replace(curvature_checked=False)
        later, better = _judge(problem, bounds, again, tolerances, better, refit=True)
        usable = later.violation <= max(outcome.violation, tolerances.feasibility)
        improved = usable and _loss(problem, later) < _loss(problem, outcome)
        if not (improved or later.status in ("solved", "unbounded")):
            break
        claim = again
        outcome = dataclasses.replace(later, iterations=outcome.iterations + later.iterations)
    usable = outcome.violation <= tolerances.feasibility
    # A solver that converged just outside the bounds has not wandered, and needs stricter options.
    is_lost = outcome.status not in ("solved", "unbounded") and (usable or claim.status != "solved")
    if is_lost and not np.array_equal(claim.x, start):
        at_start = _judge_start(problem, bounds, claim, tolerances, start)
        if at_start and not (usable and _loss(problem, outcome) < _loss(problem, at_start)):
            outcome = at_start
    return claim, outcome


def multipliers_of(problem: CompiledProblem, y: Floats) -> Floats:
    """Turn duals in AMPL's sign into multipliers of the evaluators' Lagrangian, or back."""
    return y.copy() if problem.maximize else -y
