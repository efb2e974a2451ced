"""What passes between the solvers, the check of their answers and Solution."""

import dataclasses
from typing import Literal, NamedTuple, TypeAlias

from amplnl._arrays import Floats

Status: TypeAlias = Literal["solved", "unverified", "infeasible", "unbounded", "limit", "failed"]


class Claim(NamedTuple):
    """Where a solver stopped, and why it says it did."""

    x: Floats
    multipliers: Floats | None  # of obj(x) + multipliers @ cons(x)
    status: Status
    message: str
    iterations: int = 0


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """A claim after the check: the part of a Solution that travels without the model."""

    x: Floats
    y: Floats
    """The change in the objective per unit rise of each row's bound; NaN if unknown."""
    objective: float
    """As the model wrote it, so a maximum is not negated."""
    status: Status
    message: str
    iterations: int
    violation: float
    """The largest amount by which a constraint or a bound is violated."""
    optimality: float
    """The relative error in stationarity and complementarity."""
