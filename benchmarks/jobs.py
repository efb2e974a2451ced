"""What is timed: the jobs, the points they run at, and what a contender must offer."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

import amplnl

Vector: TypeAlias = NDArray[np.float64]

# Keyed by obj, grad, cons, jac, hess (the lower triangle) and hvp (the last product).
Answers: TypeAlias = dict[str, float | Vector | sparse.coo_array]

OBJ_GRAD = "obj+grad"
CONS_JAC = "cons+jac"
ITERATION = "iteration"  # those two, then the sparse Hessian of the Lagrangian
PRODUCTS = "10 hvp"  # those two, then ten Hessian-vector products
LOAD = "load"  # from the file to the end of the first iteration
JOBS = (OBJ_GRAD, CONS_JAC, ITERATION, PRODUCTS, LOAD)


@dataclass(frozen=True)
class Points:
    """Every round moves to the next point, so that nobody can reuse the last round's work."""

    xs: Vector  # one point a row
    y: Vector

    @classmethod
    def near_start(cls, problem: amplnl.Problem, spread: float = 1e-3) -> "Points":
        """Four points, strictly inside the bounds where these leave room."""
        rng, x0, lb, ub = np.random.default_rng(0), problem.x0, problem.lb, problem.ub
        margin = np.minimum((ub - lb) / 4, spread) * rng.uniform(0.5, 1, (2, 4, problem.n))
        xs = x0 + spread * (0.2 + np.abs(x0)) * rng.uniform(-1, 1, (4, problem.n))
        return cls(np.clip(xs, lb + margin[0], ub - margin[1]), rng.uniform(-1, 1, problem.m))

    def cycle(self) -> Iterator[Vector]:
        return itertools.cycle(self.xs)

    def directions(self) -> list[Vector]:
        """The vectors of the ten products: the points themselves, which saves cache."""
        return list(itertools.islice(self.cycle(), 10))


@dataclass(frozen=True)
class Task:
    """One contender, ready for one job."""

    run: Callable[[int], None]  # so many rounds, going on from the point where it stopped
    answers: Callable[[], Answers]  # what the last round computed


class Contender(Protocol):
    """Made from a path. Work that only some jobs need waits until one of them is prepared."""

    def prepare(self, job: str, points: Points) -> Task: ...

    def close(self) -> None: ...


def parts(job: str, points: Points) -> tuple[bool, bool]:
    """Whether a round evaluates the objective, and whether the constraints."""
    return job != CONS_JAC, job != OBJ_GRAD and points.y.size > 0
