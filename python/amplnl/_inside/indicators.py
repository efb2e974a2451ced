"""Logical constraints that switch a linear constraint on."""

from __future__ import annotations

import dataclasses

import numpy as np
from numpy.typing import NDArray

from amplnl._arrays import Floats
from amplnl._core import Evaluator
from amplnl._inside.ragged import Ragged
from amplnl._wire import ask


@dataclasses.dataclass(frozen=True, eq=False)
class Indicator:
    """A linear constraint that an integer variable switches on.

    ``x[variable] == value`` implies ``lb <= coefficients @ x[columns] <= ub``.

    Attributes
    ----------
    row : int
        The logical constraint that it comes from, which may give several.
    variable, value : int
        The switch's index in x, and the value at which the constraint applies.
    columns, coefficients : ndarray
        The constraint's variables, and what multiplies each.
    lb, ub : float
        The constraint's bounds, infinite where there is none.
    """

    row: int
    variable: int
    value: int
    columns: NDArray[np.intp]
    coefficients: Floats
    lb: float
    ub: float


def find_indicators(problem: Evaluator) -> tuple[Indicator, ...]:
    reply = ask(problem, "indicators")
    start, indices, values = reply["coefs"]
    columns, coefficients = Ragged(start, indices.astype(np.intp)), Ragged(start, values)
    return tuple(
        Indicator(int(row), int(variable), int(value), columns.at(k), coefficients.at(k), lb, ub)
        for k, (row, variable, value, lb, ub) in enumerate(reply["numbers"].reshape(-1, 5).tolist())
    )
