"""Compares the exact derivatives with finite differences.

The objective, the rows and the Lagrangian's gradient are stacked into one function. Its difference
along a direction then checks a column of the gradient, the Jacobian and the Hessian at once.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from amplnl import _point
from amplnl._arrays import Floats
from amplnl._compiled import CompiledProblem
from amplnl._errors import EvaluationError

_Kind = Literal["gradient", "jacobian", "hessian"]

TOLERANCE = 1e-5

_STEPS = [10.0**-power for power in (4, 3, 2, *range(5, 15))]
# Weights by multiple of the step: central of fourth order; forward and backward of second.
_STENCILS = (
    {-2: 1 / 12, -1: -8 / 12, 1: 8 / 12, 2: -1 / 12},
    {0: -1.5, 1: 2.0, 2: -0.5},
    {0: 1.5, -1: -2.0, -2: 0.5},
)
_ROUNDING = 4 * float(np.finfo(np.float64).eps)
_RANDOM_DIRECTIONS = 3
_REPORTED = 3  # entries of each kind


class _Entry(NamedTuple):
    kind: _Kind
    row: str
    column: str
    exact: float
    estimate: float
    error: float


@dataclasses.dataclass(frozen=True, repr=False)
class DerivativeCheck:
    """The result of `Problem.check_derivatives`. It is true if the derivatives agree.

    Attributes
    ----------
    ok : bool
        Whether no entry is shown to be wrong, and some are shown to be right.
    worst : tuple of named tuples
        The largest errors of each kind, as (kind, row, column, exact, estimate, error).
    columns : int
        How many variables were varied singly.
    undecided : int
        How many entries the differences could not resolve, for rounding or for want of room.
    """

    ok: bool
    worst: tuple[_Entry, ...]
    columns: int
    undecided: int

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        verdict = "agree" if self.ok else "DO NOT agree"
        lines = [
            f"The derivatives {verdict} with finite differences "
            f"({self.columns} columns, {self.undecided} entries undecided)."
        ]
        places = [f"{e.kind} [{e.row}, {e.column}]" for e in self.worst]
        width = max(map(len, places), default=0)
        lines += [
            f"  {place:{width}}  exact {e.exact:<17.10g} estimate {e.estimate:<17.10g} "
            f"error {e.error:.1e}"
            for place, e in zip(places, self.worst, strict=True)
        ]
        return "\n".join(lines)


class _Stack:
    """The stacked function around x, and its exact derivative there."""

    def __init__(self, problem: CompiledProblem, x: Floats, y: Floats) -> None:
        from scipy import sparse

        self._problem, self._x, self._y = problem, x, y
        self._centre = self._evaluate(x)
        gradient, jacobian = problem.grad(x), problem.jac(x)
        blocks = [sparse.csr_array(gradient[np.newaxis]), jacobian, problem.hess(x, y)]
        self.derivative = sparse.vstack(blocks, format="csr")
        _point.finite(self.derivative.data)
        # A value's rounding error goes with the size of its terms, which may cancel.
        self._size = abs(self._centre) + abs(self.derivative) @ abs(x)
        self._size[1 + problem.m :] += abs(gradient) + abs(jacobian).T @ abs(y)
        # Stay within the bounds, except those that leave no room or that x already breaks.
        kept = (problem.lb < problem.ub) & (problem.lb <= x) & (x <= problem.ub)
        self._lower = np.where(kept, problem.lb, -np.inf)
        self._upper = np.where(kept, problem.ub, np.inf)

    def _evaluate(self, x: Floats) -> Floats:
        value, gradient = self._problem.obj_grad(x)
        gradient += self._problem.vjp(x, self._y)
        return _point.finite(np.concatenate([[value], self._problem.cons(x), gradient]))

    def _estimates(self, direction: Floats, step: float) -> Iterator[tuple[Floats, Floats]]:
        """Yield each difference that the bounds and the domain allow, with its rounding error."""
        values = {0: self._centre}
        for multiple in -2, -1, 1, 2:
            x = self._x + multiple * step * direction
            if (self._lower <= x).all() and (x <= self._upper).all():
                try:
                    values[multiple] = self._evaluate(x)
                except EvaluationError:
                    continue
        for stencil in _STENCILS:
            if stencil.keys() <= values.keys():
                estimate, size = np.zeros((2, len(self._centre)))
                for multiple, weight in stencil.items():
                    estimate += weight * (values[multiple] - self._centre)
                    size += abs(weight) * np.maximum(self._size, abs(values[multiple]))
                yield estimate / step, _ROUNDING * size / step

    def compare(self, direction: Floats, tolerance: float) -> tuple[Floats, Floats, Floats]:
        """Return the derivative along a direction, and each entry's best estimate and its noise.

        No one step suits all entries. The best estimate has the least sum of discrepancy and
        noise, so a step so small that anything would pass does not win.
        """
        exact = self.derivative @ direction
        allowed = tolerance * np.maximum(1, abs(exact))
        best, noise = np.zeros_like(exact), np.full_like(exact, np.inf)
        scale = max(1, abs(self._x[direction != 0]).min())
        best_step = np.zeros_like(exact)
        tried = []
        for step in _STEPS:
            doubt = abs(best - exact) + noise
            if not (doubt > np.maximum(allowed, _ROUNDING * self._size / (step * scale))).any():
                continue  # this step can improve no entry that needs it
            for estimate, rounding in self._estimates(direction, step * scale):
                better = abs(estimate - exact) + rounding < abs(best - exact) + noise
                best[better], noise[better] = estimate[better], rounding[better]
                best_step[better] = step
                tried.append((step, estimate, rounding))
        # A discrepancy may be the step's truncation error, unless another step confirms it.
        unconfirmed = np.full_like(exact, np.inf)
        for step, estimate, rounding in tried:
            gap = np.where(best_step == step, np.inf, abs(estimate - best) + rounding)
            unconfirmed = np.fmin(unconfirmed, gap)
        noise += np.where(abs(best - exact) > allowed, 2 * unconfirmed, 0)
        return exact, best, noise


def _directions(
    problem: CompiledProblem, x: Floats, columns: int, random: np.random.Generator
) -> Iterator[tuple[str, Floats]]:
    for j in np.sort(random.choice(problem.n, columns, replace=False)):
        unit = np.zeros(problem.n)
        unit[j] = 1
        yield problem.var_names[j], unit
    if columns < problem.n:
        inward = np.where(problem.ub - x >= x - problem.lb, 1.0, -1.0)
        for _ in range(_RANDOM_DIRECTIONS):
            yield "a random direction", inward * random.uniform(0.5, 1, problem.n)


@np.errstate(all="ignore")  # an estimate that overflows is never the best
def check_derivatives(
    problem: CompiledProblem,
    x: ArrayLike | None,
    y: ArrayLike | None,
    *,
    tolerance: float,
    max_columns: int,
) -> DerivativeCheck:
    """Compare each direction's derivatives with differences, and keep the worst entries."""
    if not tolerance > 0 or max_columns < 0:
        raise ValueError("tolerance must be positive, and max_columns must not be negative")
    at = (
        _point.pushed_inside(problem.x0, problem.lb, problem.ub)
        if x is None
        else _point.checked(problem, x, "x")
    )
    if problem.n == 0:
        return DerivativeCheck(True, (), 0, 0)
    random = np.random.default_rng(0)
    weights = random.uniform(0.5, 1.5, problem.m) if y is None else np.asarray(y, np.float64)
    stack = _Stack(problem, at, weights)
    parts: list[tuple[_Kind, int, tuple[str, ...]]] = [
        ("gradient", 0, ("objective",)),
        ("jacobian", 1, problem.con_names),
        ("hessian", 1 + problem.m, problem.var_names),
    ]
    entries: dict[_Kind, list[_Entry]] = {kind: [] for kind, _, _ in parts}
    columns = min(problem.n, max_columns)
    agreed = wrong = undecided = 0
    for column, direction in _directions(problem, at, columns, random):
        exact, estimate, noise = stack.compare(direction, tolerance)
        scale = np.maximum(1, abs(exact))
        error = abs(estimate - exact) / scale
        agrees, differs = error + noise / scale <= tolerance, error - noise / scale > tolerance
        agreed += int(agrees.sum())
        wrong += int(differs.sum())
        undecided += int((~agrees & ~differs).sum())
        reportable = differs | (agrees & (exact != 0))
        for kind, first, names in parts:
            rows = first + np.flatnonzero(reportable[first : first + len(names)])
            for i in rows[np.argsort(-error[rows], kind="stable")[:_REPORTED]]:
                numbers = float(exact[i]), float(estimate[i]), float(error[i])
                entries[kind].append(_Entry(kind, names[i - first], column, *numbers))

    worst = [e for found in entries.values() for e in _largest(found)[:_REPORTED]]
    return DerivativeCheck(agreed > 0 and not wrong, tuple(_largest(worst)), columns, undecided)


def _largest(entries: list[_Entry]) -> list[_Entry]:
    return sorted(entries, key=lambda entry: -entry.error)
