"""Checks a solver's answer against the first-order conditions, whatever the solver claims."""

import math

import numpy as np

from amplnl._arrays import Floats
from amplnl._compiled import CompiledProblem
from amplnl._errors import EvaluationError
from amplnl._point import finite
from amplnl._solving.outcome import Bounds, Claim, Outcome

TOLERANCE = 1e-6

_NEARLY_ACTIVE = 1e-3  # the relative distance within which a bound may get a fitted multiplier
_LARGEST_FIT = 4_000_000  # entries of the dense least-squares problem


def _room(values: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Return the relative distances to the bounds: at most 1, and negative beyond a bound."""

    def relative(distance: Floats, bound: Floats) -> Floats:
        size = np.where(np.isfinite(bound), np.maximum(1, abs(bound)), 1)
        return np.minimum(distance / size, 1)

    return relative(values - lower, lower), relative(upper - values, upper)


class _Point:
    """The first-order data at one point."""

    def __init__(self, problem: CompiledProblem, bounds: Bounds, x: Floats, rows: Floats) -> None:
        self.gradient = finite(problem.grad(x))
        self.jacobian = problem.jac(x)
        finite(self.jacobian.data)
        lower, upper = _stacked(bounds)
        room = _room(np.concatenate([rows, x]), lower, upper)
        # An equality is active on both sides, however nearly it is met.
        self.below, self.above = np.where(lower == upper, 0, np.maximum(room, 0))

    def optimality(self, multipliers: Floats) -> float:
        """Return the largest product of a relative multiplier and its bound's relative distance.

        A variable's multiplier is its entry in the Lagrangian's gradient, and a missing bound is
        at distance 1. So this covers stationarity, the multipliers' signs and complementarity.
        """
        residual = self.gradient + self.jacobian.T @ multipliers
        terms = abs(self.gradient) + abs(self.jacobian).T @ abs(multipliers)
        # Each entry has its own scale, so that a steep variable cannot hide another's error. The
        # cap keeps huge multipliers that cancel each other from hiding the objective's slope.
        scale = np.maximum(1, np.minimum(terms, 100 * abs(self.gradient).max(initial=0)))
        # A row's multiplier counts by its largest effect on the residual.
        effect = np.zeros(len(multipliers))
        entries = self.jacobian.tocoo()
        np.maximum.at(effect, entries.row, abs(entries.data) / scale[entries.col])
        upward = np.concatenate([multipliers * effect, -residual / scale])
        return float((abs(upward) * np.where(upward > 0, self.above, self.below)).max(initial=0))

    def fitted_multipliers(self) -> Floats | None:
        """Return the multipliers that best meet the conditions, or None if that is too costly."""
        from scipy.optimize import lsq_linear

        m, n = self.jacobian.shape
        at_lower, at_upper = self.below < _NEARLY_ACTIVE, self.above < _NEARLY_ACTIVE
        active = np.flatnonzero(at_lower | at_upper)
        rows, variables = active[active < m], active[active >= m] - m
        multipliers = np.zeros(m)
        if not len(rows):
            return multipliers
        if (n + len(active)) * len(active) > _LARGEST_FIT:
            return None
        normals = np.zeros((n, len(active)))
        normals[:, : len(rows)] = self.jacobian[rows, :].toarray().T
        normals[variables, np.arange(len(rows), len(active))] = 1
        lengths = np.linalg.norm(normals, axis=0)
        lengths[lengths == 0] = 1
        # The floor keeps the multipliers of dependent rows small.
        distances = np.maximum(np.minimum(self.below, self.above)[active], 1e-10)
        fit = lsq_linear(
            np.vstack([normals / lengths, np.diag(distances)]),
            np.concatenate([-self.gradient, np.zeros(len(active))]),
            (np.where(at_lower, -np.inf, 0)[active], np.where(at_upper, np.inf, 0)[active]),
            method="bvls",
            tol=1e-14,
        )
        multipliers[rows] = (fit.x / lengths)[: len(rows)]
        return multipliers


def _stacked(bounds: Bounds) -> tuple[Floats, Floats]:
    return np.concatenate([bounds.cl, bounds.lb]), np.concatenate([bounds.cu, bounds.ub])


def _measure_optimality(
    point: _Point, given: Floats | None, refit_above: float
) -> tuple[float, Floats | None]:
    """Return the optimality error and its multipliers: those given, or fitted ones if better."""
    error = math.inf if given is None else point.optimality(given)
    if (given is None or error > refit_above) and (fit := point.fitted_multipliers()) is not None:
        fitted_error = point.optimality(fit)
        if fitted_error < error:
            return fitted_error, fit
    return error, given


@np.errstate(all="ignore")  # a diverged point overflows, and then fails the comparisons
def verify(
    problem: CompiledProblem, bounds: Bounds, claim: Claim, tolerance: float, *, refit: bool = True
) -> Outcome:
    """Measure a claim. It is "solved" exactly when it is feasible and stationary."""
    x, multipliers, status, message, iterations = claim[:5]
    if multipliers is not None and not np.isfinite(multipliers).all():
        multipliers = None
    value, violation, optimality, feasible = math.nan, math.inf, math.inf, False
    try:
        value, rows = finite(problem.obj(finite(x))), finite(problem.cons(x))
        lower, upper = _stacked(bounds)
        values = np.concatenate([rows, x])
        violation = float(np.maximum(lower - values, values - upper).max(initial=0))
        feasible = np.minimum(*_room(values, lower, upper)).min(initial=0) >= -tolerance
        optimality, multipliers = _measure_optimality(
            _Point(problem, bounds, x, rows),
            multipliers,
            tolerance if refit and feasible else math.inf,
        )
        if not feasible:
            objection = f"a constraint or a bound is violated by {violation:.3g}"
        elif not optimality <= tolerance:
            objection = f"the optimality error is {optimality:.3g}"
        else:
            objection = ""
    except EvaluationError as error:
        objection = str(error)

    if status == "solved" and objection:
        status, message = "unverified", f"{message.rstrip('.')}, but {objection}."
    elif status == "unbounded" and not feasible:
        status, message = "failed", f"{message.rstrip('.')}, but {objection}."
    elif status not in ("solved", "unbounded") and not objection:
        status, message = "solved", f"{message.rstrip('.')}, but the point passes the check."
    sign = -1.0 if problem.maximize else 1.0
    # Adding zero turns -0.0 into 0.0.
    y = np.full(problem.m, np.nan) if multipliers is None else -sign * multipliers + 0.0
    return Outcome(x, y, sign * value + 0.0, status, message, iterations, violation, optimality)


def multipliers_of(problem: CompiledProblem, y: Floats) -> Floats:
    """Turn duals in AMPL's sign into multipliers of the evaluators' Lagrangian."""
    return y.copy() if problem.maximize else -y
