"""Looks for a way down from a point where the slopes balance.

Such a point may be a saddle, a maximum, an inflection, a tie, or on a slope that flattens for ever.
The search follows a few curves that keep to the constraints, by steps that grow until the objective
rises. So it needs no unit of length, and it objects only with a better point in hand.
"""

import contextlib
import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from amplnl._arrays import Floats
from amplnl._errors import EvaluationError
from amplnl._point import finite
from amplnl._solving.outcome import Descent
from amplnl._solving.stationarity import Balance

# Relative to the variables, for units from 1e-8 to 1e12; closest where a rise is likeliest.
_STEPS = 2.0 ** np.r_[-29:-8:3, -8:4:2, 4:41:6]
_NEAR = 0.01  # a relative step within which a minimum counts as reached
_FAR = 3.0  # a relative step after which an objective that has only fallen has no minimum near
_KRYLOV = 40  # the most products with the Hessian
_SINGLY = 20  # the most variables that are moved one at a time
_RANDOM = 4  # directions; each has an even chance where the sign of a product decides
_CORRECTIONS = 12  # of one step, back to the constraints
_LARGEST_DENSE = 20_000  # entries of a Jacobian for which a dense factorisation is quicker
_ENTRIES = 20_000  # of Jacobians in all: to move single variables, and again to refactorise
_EPSILON = 1e-15  # relative to the objective's terms, which a long step makes large
_ROUNDING = 1e-12  # relative to a row's terms


class _Surface:
    """The points that keep the active rows and bounds as they are, and violate no other."""

    def __init__(self, balance: Balance) -> None:
        self.balance = balance
        self.point = point = balance.point
        m, (lb, ub, cl, cu) = len(point.rows), point.bounds
        self.units = np.minimum(np.maximum(abs(point.x), 1), ub - lb)
        sizes = np.concatenate([point.by_row(self._weights(self.units)), self.units])
        # Of a pull and its room, a solver makes one small. A bound holds if that is the room.
        strength = abs(balance.pulls) * sizes / point.worth
        held = (balance.room < 1e-3 * sizes * np.minimum(strength, 1)) & (strength > 1e-8)
        held |= point.below + point.above == 0
        self.pinned, self.held = held[m:], held[:m]
        self.lower, self.upper = np.minimum(cl, point.rows), np.maximum(cu, point.rows)
        self.lower[self.held] = self.upper[self.held] = point.rows[self.held]
        self.scales = np.where(self.pinned, 0, self.units)
        self.rounding = (
            4 * _ROUNDING * (abs(point.value) + abs(balance.pulls[:m]) @ point.sizes[:m])
        )
        self._allowance = _ENTRIES
        self._undo = self._least_change(self.held, self.scales)

    def _weights(self, units: Floats) -> Floats:
        return abs(self.point.entries) * units[self.point.column_of]

    def _least_change(self, rows: NDArray[np.bool_], scales: Floats) -> Callable[[Floats], Floats]:
        """Return what finds the least step, in units of `scales`, for given changes in `rows`."""
        point, n, k = self.point, len(scales), int(rows.sum())
        if not k:
            return lambda _: np.zeros(n)
        lengths = point.by_row(self._weights(scales))
        lengths[lengths == 0] = 1
        kept = rows[point.row_of]
        values = (point.entries * scales[point.column_of] / lengths[point.row_of])[kept]
        i, j = (np.cumsum(rows) - 1)[point.row_of[kept]], point.column_of[kept]
        if k * n <= _LARGEST_DENSE:
            matrix = np.zeros((k, n))
            matrix[i, j] = values
            inverse = np.linalg.pinv(matrix, 1e-12)
            return lambda change: inverse @ (change / lengths)[rows]

        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        # The small diagonal block allows dependent rows.
        diagonal, every = np.repeat([1, -1e-14], [n, k]), np.arange(n + k)
        places = np.concatenate([every, n + i, j]), np.concatenate([every, j, n + i])
        system = csc_array((np.concatenate([diagonal, values, values]), places))
        try:
            solve = splu(system).solve
        except RuntimeError:  # singular even so: only steps that need no correction are taken
            return lambda _: np.zeros(n)
        return lambda change: solve(np.append(np.zeros(n), (change / lengths)[rows]))[:n]

    def tangent(self, direction: Floats) -> Floats:
        """Return the part of a direction, in units, that changes nothing that is held."""
        point, direction = self.point, direction * ~self.pinned
        change = point.by_row(point.entries * (direction * self.scales)[point.column_of])
        along: Floats = direction - self._undo(change)
        along *= abs(along).max() > 1e-10 * abs(direction).max()  # else it is rounding
        return along

    def reach(self, step: Floats) -> tuple[Floats, float] | None:
        """Return a point of the surface near a step's end and how much worse it is, if found."""
        try:
            return self._restore(self.point.x + step)
        except EvaluationError:
            return None

    def _restore(self, x: Floats) -> tuple[Floats, float] | None:
        point, problem, (lb, ub, _, _) = self.point, self.point.problem, self.point.bounds
        undo, held, scales, before = self._undo, self.held, self.scales, math.inf
        for _ in range(_CORRECTIONS):
            clipped = (x < lb) | (x > ub)
            x = point.clipped(x)
            rows = problem.cons(x)
            excess = rows - np.minimum(np.maximum(rows, self.lower), self.upper)
            size = np.maximum(point.by_row(self._weights(abs(x))), point.sizes[: len(rows)])
            beyond = ~(abs(excess) <= _ROUNDING * size)
            if not beyond.any():
                # Rounding in the rows must not pass for a gain.
                slack = float(abs(self.balance.multipliers) @ abs(excess))
                return x, finite(problem.obj(x)) - point.value + slack
            worst = finite(abs(excess)).max()
            if (beyond & ~held).any() or scales[clipped].any():
                self._allowance -= len(point.entries)
                if self._allowance < 0:
                    break
                held, scales = held | beyond, scales * ~clipped
                undo = self._least_change(held, scales)
            elif worst > before / 2:
                break
            x, before = x - scales * undo(excess), worst
        return None


def _least_curvature(surface: _Surface, start: Floats) -> Iterator[Floats]:
    """Yield the tangents of least curvature in a Krylov space, unless it is clearly positive."""
    point, scales, multipliers = surface.point, surface.scales, surface.balance.multipliers
    basis, products, vector = np.empty((0, len(start))), [], start
    while len(basis) < _KRYLOV:
        length = np.linalg.norm(vector)
        for _ in range(2):  # once leaves rounding, which the next product would magnify
            vector = surface.tangent(vector)
            vector -= (basis @ vector) @ basis
        if not np.linalg.norm(vector) > 1e-13 * length:
            break
        basis = np.vstack([basis, vector / np.linalg.norm(vector)])
        try:
            vector = finite(scales * point.problem.hvp(point.x, scales * basis[-1], multipliers))
        except EvaluationError:
            yield from basis
            return
        products.append(vector)
    if products:
        values, vectors = np.linalg.eigh(basis @ np.transpose(products))
        doubtful = values < 1e-3 * max(point.worth, values[-1])
        yield from vectors.T[doubtful][:3] @ basis


def _directions(surface: _Surface, suspect: NDArray[np.bool_]) -> Iterator[Floats]:
    """Yield directions in units; first those that move many variables off their ties at once."""
    random, n = np.random.default_rng(0), len(suspect)  # a verdict must be repeatable
    yield surface.tangent(-surface.balance.slopes * surface.units)
    blocks = list(_least_curvature(surface, random.standard_normal(n)))
    if suspect.any():
        blocks.append(surface.tangent(suspect.astype(float)))
    if suspect.sum() > 1:
        blocks += [surface.tangent(suspect * random.standard_normal(n)) for _ in range(_RANDOM)]
    if suspect.any() and not suspect.all():  # a tie may be with a variable that is not in doubt
        blocks += [surface.tangent(np.ones(n)), surface.tangent(random.standard_normal(n))]
    for direction in blocks:
        yield from (direction, -direction)
    affordable = max(2, _ENTRIES // (n + len(surface.point.entries)))
    for j in random.permutation(np.flatnonzero(suspect))[: min(_SINGLY, affordable)]:
        direction = np.zeros(n)
        direction[j] = 1
        if not surface.pinned[j]:  # else the slope that pins it may be that of a kink's other side
            direction = surface.tangent(direction)
        yield from (direction, -direction)


def _flattens(balance: Balance, x: Floats, running: NDArray[np.bool_]) -> bool:
    """Tell whether the running variables still lower the objective at x, though more slowly.

    They may do so directly or through a row. A slope that is only rounding stays as it was, or
    another variable's undoes it.
    """
    point = balance.point
    try:
        pairs = (point.gradient, point.problem.grad(x)), (balance.slopes, balance.slopes_at(x))
    except EvaluationError:
        return False
    for before, after in np.array(pairs) * (x - point.x):
        fall = -after[running].sum()
        if 10 * np.maximum(after, 0).sum() < fall < -0.999 * before[running].sum():
            return True
    return False


def _continue(surface: _Surface, step: Floats, best: Floats, lowest: float) -> Descent:
    """Double a step that gains, to get well clear of where the solver was content."""
    while -lowest < max(1, abs(surface.point.value)):
        found = surface.reach(2 * step)
        if found is None or not found[1] < lowest:
            break
        step, (best, lowest) = 2 * step, found
    # A variable that went to the flat side of its tie would pass for a minimum there.
    with contextlib.suppress(EvaluationError):
        found = surface.reach(step * (surface.balance.slopes_at(best) != 0))
        if found is not None and found[1] <= lowest:
            best, lowest = found
    return Descent(best, -lowest)


def _follow(surface: _Surface, direction: Floats, least: float) -> Descent | None:
    """Walk until the objective rises. Return the best point, if it gains `least` or has no end."""
    point, (lb, ub, _, _) = surface.point, surface.point.bounds
    if not (length := abs(direction).max()) > 0:
        return None
    direction = np.where(abs(direction) > _ROUNDING * length, direction, 0) / length * surface.units
    # The variables that could run away, and the step that takes them clear of where they are.
    running = np.isinf(np.where(direction > 0, ub, lb)) & (abs(direction) > surface.units / 2)
    clearance = np.where(point.x * direction > 0, _NEAR, 2) * abs(point.x / direction)
    clear = clearance[running].max(initial=0) or _NEAR

    lowest, last, previous = 0.0, point.x, 0.0
    rose = falling = endless = False
    for step in _STEPS:
        found = surface.reach(step * direction)
        if found is None or np.array_equal(found[0], last):
            break
        last, change = found
        rose |= bool(change > lowest + surface.rounding)
        if change > lowest + least / 1000:
            break
        lowest = min(lowest, change)
        if previous < clear <= step and running.any():
            falling = _flattens(surface.balance, last, running)
        if change < -least - _EPSILON * (surface.balance.terms @ abs(last - point.x)):
            return _continue(surface, step * direction, last, change)
        if falling and not rose:
            endless |= bool((abs(last - point.x) >= _FAR * surface.units)[running].any())
        previous = step
    return Descent(None, -lowest) if endless else None


def find(balance: Balance, suspect: NDArray[np.bool_], tolerance: float) -> Descent | None:
    """Return a way down that gains more than the tolerance or has no end, if one is found."""
    surface, least = _Surface(balance), tolerance * max(1, abs(balance.point.value))
    for direction in _directions(surface, suspect):
        if descent := _follow(surface, direction, least):
            return descent
    return None
