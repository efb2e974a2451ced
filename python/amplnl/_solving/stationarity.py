"""The first-order conditions, measured so that the variables' units do not matter.

Rows and variables are stacked, rows first. Each has a *pull*, the rate at which the objective would
fall if it rose: a row's multiplier, or minus a variable's entry in the Lagrangian's gradient. A
pull times a distance is a change in the objective, whatever the unit of the distance.
"""

import contextlib
import functools
import math

import numpy as np
from numpy.typing import NDArray

from amplnl._arrays import Floats
from amplnl._compiled import CompiledProblem
from amplnl._errors import EvaluationError, LimitError
from amplnl._point import finite
from amplnl._solving.outcome import Bounds

_NEARLY_ACTIVE = 1e-3  # the relative distance within which a bound may get a fitted multiplier
_LARGEST_FIT = 4_000_000  # entries of the dense least-squares problem
_LARGEST_HESSIAN = 2000  # variables, for a Hessian that the solver may have avoided as dense
_LARGEST_SAMPLED = 200  # variables, since each sample at a kink costs a dense fit
# Of the objective's size, what counts in a tolerance. More would let a constant hide an error.
_LARGEST_WORTH = 100.0


class Values:
    """The objective and the rows at a point, and how far inside its bounds everything lies."""

    def __init__(self, problem: CompiledProblem, bounds: Bounds, x: Floats) -> None:
        self.problem, self.bounds, self.x = problem, bounds, x
        self.value, self.rows = problem.obj(x), problem.cons(x)
        self.stacked = np.concatenate((self.rows, x))
        _require_finite(self.value, self.stacked)
        self.lower = np.concatenate((bounds.cl, bounds.lb))
        self.upper = np.concatenate((bounds.cu, bounds.ub))
        self.over_lower, self.under_upper = self.stacked - self.lower, self.upper - self.stacked


def _require_finite(value: float, array: Floats) -> None:
    if not math.isfinite(value + array.dot(array)):  # the quick test, which may overflow
        finite(np.append(array, value))


class Point:
    """A point with its first derivatives. Raises if they cannot be evaluated."""

    def __init__(self, values: Values) -> None:
        self.problem, self.bounds, self.x = problem, _, x = values.problem, values.bounds, values.x
        self.value, self.rows = values.value, values.rows
        self.gradient, self.entries = problem.grad(x), problem.jac_values(x)
        _require_finite(0, self.gradient)
        _require_finite(0, self.entries)
        self.row_of, self.column_of = problem.jac_structure()
        # An equality is active on both sides, however nearly it is met.
        has_room = values.lower != values.upper
        self.below = np.maximum(values.over_lower, 0.0) * has_room
        self.above = np.maximum(values.under_upper, 0.0) * has_room
        self.sizes = abs(values.stacked)
        of_rows = self.sizes[: len(self.rows)]
        np.maximum(of_rows, self.by_row(abs(self.entries * x[self.column_of])), out=of_rows)
        self.worth = min(max(1, abs(self.value)), _LARGEST_WORTH)
        self.has_hessian = problem.n <= _LARGEST_HESSIAN

    def clipped(self, x: Floats) -> Floats:
        return np.minimum(np.maximum(x, self.bounds.lb), self.bounds.ub)  # quicker than np.clip

    @functools.cached_property
    def diagonal(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The variables that have an entry on the Hessian's diagonal, and where those are."""
        start, columns = self.problem._hess_pattern()
        rows = np.flatnonzero(start[1:] > start[:-1])
        last = start[rows + 1].astype(np.intp) - 1  # the diagonal ends a row of the lower triangle
        present = columns[last] == rows
        return rows[present], last[present]

    def by_row(self, entries: Floats) -> Floats:
        return np.bincount(self.row_of, entries, len(self.rows)).astype(float, copy=False)

    def by_column(self, entries: Floats) -> Floats:
        return np.bincount(self.column_of, entries, len(self.x)).astype(float, copy=False)


class Balance:
    """How nearly some multipliers balance the objective's gradient at a point."""

    def __init__(self, point: Point, multipliers: Floats, shift: Floats | float = 0.0) -> None:
        self.point, self.multipliers = point, multipliers
        terms = point.entries * multipliers[point.row_of]
        self.slopes = point.gradient + point.by_column(terms) + shift
        self.terms = abs(point.gradient) + point.by_column(abs(terms))
        self.pulls = np.concatenate([multipliers, -self.slopes])
        self.room = np.where(self.pulls > 0, point.above, point.below)

    def slopes_at(self, x: Floats) -> Floats:
        # Not by vjp, whose program the solver has probably not needed and would have to be built.
        point = self.point
        terms = point.problem.jac_values(x) * self.multipliers[point.row_of]
        slopes = point.problem.grad(x) + point.by_column(terms)
        _require_finite(0, slopes)
        return slopes

    def curvatures_at(self, x: Floats) -> Floats:
        """Return the diagonal of the Lagrangian's Hessian, or zeros if it cannot be had."""
        problem, diagonal = self.point.problem, np.zeros(len(x))
        if self.point.has_hessian:
            with contextlib.suppress(EvaluationError, LimitError):
                variables, places = self.point.diagonal
                diagonal[variables] = finite(problem.hess_values(x, self.multipliers)[places])
        return diagonal

    @functools.cached_property
    def curvatures(self) -> Floats:
        return self.curvatures_at(self.point.x)

    def error(self, tolerance: float) -> float:
        """Return the largest relative gain that a pull promises.

        Curvature can only lower it, and is left out if it is within the tolerance anyway.
        """
        point, m = self.point, len(self.multipliers)
        size, pulls = point.sizes[m:], abs(self.pulls)
        # A value near 0 says nothing of its unit, so a step of 1 is tried as well.
        reach = np.minimum(self.room, np.maximum(point.sizes, 1))
        # Each has its own scale, so that a steep variable cannot hide another's error. The cap
        # keeps huge multipliers that cancel each other from hiding the objective's slope.
        cap = 100 * max(point.worth, abs(point.gradient * point.x).max(initial=0))
        scale = np.concatenate([pulls[:m] * point.sizes[:m], self.terms * size])
        scale = np.maximum(np.minimum(scale, cap), point.worth)
        error = float((pulls * reach / scale).max(initial=0))
        if error <= tolerance:
            return error

        # A slope is also small if a small relative change in its variable would remove it.
        curvatures = abs(self.curvatures)
        scale[m:] = np.maximum(scale[m:], curvatures * size**2)
        reach[m:] = np.fmin(reach[m:], np.fmax(size, pulls[m:] / curvatures))
        errors = pulls * reach / scale
        errors[m:] = np.fmin(errors[m:], pulls[m:] / np.minimum(self.terms, cap / size))
        # A row's multiplier is also small if it is so in each variable's slope.
        effect = np.zeros(m)
        span = np.fmax(size, np.fmin(1, np.sqrt(point.worth / curvatures))) / scale[m:]
        np.maximum.at(effect, point.row_of, abs(point.entries) * span[point.column_of])
        errors[:m] = np.fmin(errors[:m], pulls[:m] * effect)
        return float(errors.max(initial=0))

    def bound_multipliers(self) -> Floats:
        """Return each variable's pull, where a bound is there to take it."""
        m = len(self.multipliers)
        return np.where(np.isinf(self.room[m:]), 0 * self.slopes, self.pulls[m:])


def _fit(point: Point, changes: Floats) -> tuple[Floats, Floats] | None:
    """Return the best multipliers, and the best mean of 0 and the rows of `changes` to the slopes.

    Return None if that is too costly.
    """
    from scipy.optimize import lsq_linear

    m, n = len(point.rows), len(point.x)
    sizes = np.maximum(point.sizes, 1)
    below, above = point.below / sizes, point.above / sizes
    at_lower, at_upper = below < _NEARLY_ACTIVE, above < _NEARLY_ACTIVE
    active = np.flatnonzero(at_lower | at_upper)
    rows, variables = active[active < m], active[active >= m] - m
    multipliers, k = np.zeros(m), len(active)
    if not len(rows) and not len(changes):
        return multipliers, np.zeros(n)
    if (n + k) * k > _LARGEST_FIT:
        return None
    normals = np.zeros((n, k))
    normals[:, : len(rows)] = point.problem.jac(point.x)[rows, :].toarray().T
    normals[variables, np.arange(len(rows), k)] = 1
    units = sizes[m:] / sizes[m:].max()
    normals *= units[:, None]
    lengths = np.linalg.norm(normals, axis=0)
    lengths[lengths == 0] = 1
    # The floor keeps the multipliers of dependent rows small.
    distances = np.maximum(np.minimum(below, above)[active], 1e-10)
    matrix = np.vstack([normals / lengths, np.diag(distances)])
    target = np.concatenate([-point.gradient * units, np.zeros(k)])
    lower, upper = np.where(at_lower, -np.inf, 0)[active], np.where(at_upper, np.inf, 0)[active]
    if len(changes):
        changes = np.vstack([np.zeros(n), changes])
        count, heavy = len(changes), 1e3 * abs(changes * units).max() or 1.0
        samples = np.vstack([(changes * units).T, np.zeros((k, count))])
        # The last equation makes the weights add up to 1.
        matrix = np.block([[matrix, samples], [np.zeros((1, k)), np.full((1, count), heavy)]])
        target = np.append(target, heavy)
        lower, upper = np.append(lower, np.zeros(count)), np.append(upper, np.full(count, np.inf))
    if not (np.isfinite(matrix).all() and np.isfinite(target).all()):
        return None
    size = abs(target).max() or 1.0  # the fit's own tolerance is absolute
    fit = size * lsq_linear(matrix, target / size, (lower, upper), method="bvls", tol=1e-14).x
    multipliers[rows] = (fit[:k] / lengths)[: len(rows)]
    return multipliers, fit[k:] @ changes / fit[k:].sum() if len(changes) else np.zeros(n)


def fitted(point: Point) -> Balance | None:
    """Return the balance of the multipliers that best meet the conditions, unless too costly."""
    fit = _fit(point, np.empty((0, len(point.x))))
    return None if fit is None else Balance(point, fit[0])


def across_kinks(balance: Balance, tolerance: float) -> Balance | None:
    """Return a balance that passes with a mean of the gradients from just around the point.

    At a minimum on a kink no one gradient balances, but a mean of those on its sides does. Each
    sample is taken where the mean so far says that the objective falls.
    """
    point, m = balance.point, len(balance.multipliers)
    x = point.x
    if len(x) > _LARGEST_SAMPLED:
        return None
    radius = tolerance * np.fmax(abs(x), np.fmin(1, point.worth / balance.terms))
    changes = np.empty((0, len(x)))
    for _ in range(2 * len(x) + 2):
        step = -balance.slopes * radius * (balance.room[m:] > radius)
        step *= radius / abs(step).max()
        try:
            there = balance.slopes_at(finite(point.clipped(x + step)))
            change = there - balance.slopes_at(x)
        except EvaluationError:
            return None
        if there @ step < 0.9 * balance.slopes @ step:  # it does fall there
            return None
        changes = np.vstack([changes, change])
        if (fit := _fit(point, changes)) is None:
            return None
        balance = Balance(point, *fit)
        if balance.error(tolerance) <= tolerance:
            return balance
    return None
