"""Checks the arguments of a solve."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from amplnl._arrays import Floats
from amplnl._compiled import CompiledProblem
from amplnl._solving import discrete, interior, methods
from amplnl._solving.monitor import TimeLimits
from amplnl._solving.outcome import Bounds
from amplnl._solving.tolerances import checked_tolerance

Bound: TypeAlias = ArrayLike | None  # in place of the model's
Presolve: TypeAlias = bool | Literal["auto"]


class Plan(NamedTuple):
    """The checked arguments of a solve, apart from its start."""

    methods: tuple[str, ...]
    bounds: Bounds
    options: dict[str, Any]
    limits: TimeLimits
    tolerance: float | None  # None leaves it to the options
    relaxed: str  # what is dropped from the model
    presolve: Presolve
    print_level: int = 0  # of every method, unless the options say
    halts: bool = False  # an evaluation error ends the solve


def _checked_bound(name: str, given: Bound, own: Floats) -> Floats:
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
    presolve: Presolve,
    other_bounds: tuple[Bound, ...] = (None, None, None, None),
) -> Plan:
    discrete.refuse_unless_relaxed(problem, relax)
    if tolerance is not None:
        checked_tolerance(tolerance)
    if presolve not in ("auto", True, False):
        raise ValueError(f"presolve must be 'auto', True or False, not {presolve!r}")
    presolve = "auto" if presolve == "auto" else bool(presolve)
    bounds = Bounds(*map(_checked_bound, Bounds._fields, other_bounds, Bounds.of(problem)))
    given = interior.plain_options(options or {})
    for_solver = {name: given[name] for name in given if name not in TimeLimits._fields}
    chosen = methods.choose(method, bounds, for_solver)
    limits = TimeLimits.of(given)
    return Plan(chosen, bounds, for_solver, limits, tolerance, discrete.describe(problem), presolve)
