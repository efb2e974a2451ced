"""What passes between the solvers, the check of their answers and Solution."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Status: TypeAlias = Literal["solved", "unverified", "infeasible", "unbounded", "limit", "failed"]


class Claim(NamedTuple):
    """Where a solver stopped, and why it says it did."""

    x: Floats
    multipliers: Floats | None  # of obj(x) + multipliers @ cons(x)
    status: Status
    message: str
    iterations: int = 0


class Outcome(NamedTuple):
    """A claim after the check: the fields of a Solution, which travel without the model."""

    x: Floats
    y: Floats
    objective: float
    status: Status
    message: str
    iterations: int
    violation: float
    optimality: float
