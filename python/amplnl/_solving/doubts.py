"""Finds, at little cost, the variables in which a stationary point may be no minimum."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from amplnl._arrays import Floats
from amplnl._errors import EvaluationError
from amplnl._inside.rows import has_constant_objective
from amplnl._solving.stationarity import Balance, Point

Mask: TypeAlias = NDArray[np.bool_]

_NOISE = 1e-7  # a multiplier's relative worth, below which it is the barrier's or rounding
_HALVINGS = 60  # enough to reach neighbouring numbers
_UNDERFLOWING = 1e-280  # far below the last slope before a hinge
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, with no pattern that a model shares


def _idle_and_loose(balance: Balance) -> tuple[Mask, Mask]:
    """Return the variables on which nothing pulls, and those that only curvature can hold."""
    point, m = balance.point, len(balance.multipliers)
    idle = (balance.terms == 0) & (point.bounds.lb < point.bounds.ub)
    unbalanced = abs(balance.slopes) > 0.1 * balance.terms
    return idle, unbalanced & (balance.room[m:] > 1e-3 * point.sizes[m:])


def _stirring(balance: Balance, idle: Mask) -> Mask:
    """Return those idle variables that get a slope once they are moved."""
    x = balance.point.x
    spread = np.arange(1, len(x) + 1) * _GOLDEN % 1
    step = idle * (0.5 + spread / 2) * np.maximum(abs(x), 1)
    mixed = np.where(spread < 0.5, step, -step)
    stirring = np.zeros_like(idle)
    for each in step, -step, mixed, -mixed:
        try:
            stirring |= balance.slopes_at(balance.point.clipped(x + each)) != 0
        except EvaluationError:
            return idle
    return idle & stirring


def _unsettled(balance: Balance, loose: Mask, tolerance: float) -> Mask:
    """Return those loose variables for which Newton's step does not end at a minimum close by.

    Curvature fades along with slope where a solver stops short of an inflection or an asymptote.
    """
    point, slopes, here = balance.point, balance.slopes, balance.curvatures
    step = np.where(loose & (here > 0), slopes / here, 0)
    stepped = point.clipped(point.x - step)
    steady = abs(balance.curvatures_at(stepped) - here) < 0.1 * here
    return loose & ~(steady & (slopes * (point.x - stepped) <= tolerance * point.worth))


def leaves_no_choice(point: Point, *, curvature_checked: bool) -> bool:
    """Tell whether the equalities settle every variable, or the objective is a constant."""
    lb, ub, cl, cu = point.bounds
    if curvature_checked and np.count_nonzero(cl == cu) == np.count_nonzero(lb < ub):
        return True
    return not point.gradient.any() and has_constant_objective(point.problem)


def is_flat_by_underflow(balance: Balance, start: Floats, free: Mask | np.bool_) -> bool:
    """Tell whether a slope that led here, with no bound ahead, has vanished by underflow."""
    if not ((balance.terms == 0) & free).any():
        return False
    # A second attempt may have started on the plateau, so the model's own start is tried too.
    own = balance.point.problem.x0
    starts = [start] if np.array_equal(start, own) else [start, balance.point.clipped(own)]
    return any(_underflows_from(balance, each) for each in starts)


def _underflows_from(balance: Balance, start: Floats) -> bool:
    point, way = balance.point, balance.point.x - start
    ahead = np.where(way > 0, point.bounds.ub, point.bounds.lb)
    flat = (balance.terms == 0) & (way != 0) & np.isinf(ahead)
    if not flat.any():
        return False
    try:
        flat &= balance.slopes_at(point.x - way * flat) * way < 0
        if not (flat.any() and (flat := flat & (balance.curvatures == 0)).any()):
            return False
        sloping, level = np.where(flat, start, point.x), point.x
        for _ in range(_HALVINGS):
            middle = (sloping + level) / 2
            slopes = balance.slopes_at(middle) != 0
            sloping, level = np.where(slopes, middle, sloping), np.where(slopes, level, middle)
        return bool((abs(balance.slopes_at(sloping)[flat]) < _UNDERFLOWING).any())
    except EvaluationError:
        return False


def suspects(
    balance: Balance,
    start: Floats,
    free: Mask | np.bool_,
    tolerance: float,
    *,
    curvature_checked: bool,
) -> Mask:
    """Return the variables in which slope and curvature do not settle that this is a minimum."""
    point, multipliers, m = balance.point, balance.multipliers, len(balance.multipliers)
    idle, loose = _idle_and_loose(balance)
    if ((idle | loose) & free).any():
        slight = abs(balance.slopes) * balance.room[m:] <= tolerance * point.worth
        worth = abs(multipliers) * np.maximum(point.sizes[:m], 1)
        noise = (worth < _NOISE * point.worth) | (balance.room[:m] > point.sizes[:m])
        floating = slight & (balance.terms > abs(point.gradient))
        if multipliers[noise].any():
            balance = Balance(point, np.where(noise, 0, multipliers))
            idle, still_loose = _idle_and_loose(balance)
            loose &= still_loose
        if idle.any() and (idle := _stirring(balance, idle)).any():
            idle &= (point.x == start) | (balance.curvatures <= 0)
        if loose.any():
            # Without curvature, a variable may float where the barrier leaves it, at no loss.
            loose &= ~(floating & (balance.curvatures == 0))
            loose = _unsettled(balance, loose, tolerance) if loose.any() else loose
    if not curvature_checked:  # a variable that never moved may rest on a tie
        idle |= (point.x == start) & (point.bounds.lb < point.bounds.ub)
    return (idle | loose) & free
