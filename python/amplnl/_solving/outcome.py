"""What passes between the solvers, the check of their answers and Solution."""

from __future__ import annotations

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
    """A claim after the check: the fields of a Solution that travel without the model."""

    x: Floats
    y: Floats
    objective: float
    status: Status
    message: str
    iterations: int
    violation: float
    optimality: float
