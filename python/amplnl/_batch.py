"""Evaluation at many points in one call."""

from __future__ import annotations

from numpy.typing import ArrayLike

from amplnl._arrays import Floats
from amplnl._core import Evaluator


class Batch:
    """The evaluators of a Problem for many points: one per row of X, and of each result."""

    __slots__ = ("_problem",)

    def __init__(self, problem: Evaluator) -> None:
        self._problem = problem

    def obj(self, X: ArrayLike) -> Floats:
        """Return the objective at each point."""
        return self._problem._batch_obj(X)

    def grad(self, X: ArrayLike, out: Floats | None = None) -> Floats:
        """Return the gradients, of shape (points, n)."""
        return self._problem._batch_obj_grad(X, out)[1]

    def obj_grad(self, X: ArrayLike, out: Floats | None = None) -> tuple[Floats, Floats]:
        """Return the objectives and the gradients. `out` takes the gradients."""
        return self._problem._batch_obj_grad(X, out)

    def cons(self, X: ArrayLike, out: Floats | None = None) -> Floats:
        """Return the constraint bodies, of shape (points, m)."""
        return self._problem._batch_cons(X, out)

    def jac_values(self, X: ArrayLike, out: Floats | None = None) -> Floats:
        """Return the Jacobians' entries, of shape (points, jac_nnz)."""
        return self._problem._batch_jac_values(X, out)
