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
        """Return the objective at each point.

        Parameters
        ----------
        X : array_like, shape (points, n)
            One point in each row.

        Returns
        -------
        ndarray, shape (points,)
            The values, negated if the model maximises.
        """
        return self._problem._batch_obj(X)

    def grad(self, X: ArrayLike, out: Floats | None = None) -> Floats:
        """Return the objective's gradient at each point.

        Parameters
        ----------
        X : array_like, shape (points, n)
            One point in each row.
        out : ndarray, optional
            Takes the result. It must be C-contiguous float64, and overlap no input.

        Returns
        -------
        ndarray, shape (points, n)
            One gradient in each row.
        """
        return self._problem._batch_obj_grad(X, out)[1]

    def obj_grad(self, X: ArrayLike, out: Floats | None = None) -> tuple[Floats, Floats]:
        """Return the objective and its gradient at each point.

        Parameters
        ----------
        X : array_like, shape (points, n)
            One point in each row.
        out : ndarray, optional
            Takes the gradient. It must be C-contiguous float64, and overlap no input.

        Returns
        -------
        values : ndarray, shape (points,)
            The objectives.
        gradients : ndarray, shape (points, n)
            One gradient in each row.
        """
        return self._problem._batch_obj_grad(X, out)

    def cons(self, X: ArrayLike, out: Floats | None = None) -> Floats:
        """Return the constraint bodies at each point.

        Parameters
        ----------
        X : array_like, shape (points, n)
            One point in each row.
        out : ndarray, optional
            Takes the result. It must be C-contiguous float64, and overlap no input.

        Returns
        -------
        ndarray, shape (points, m)
            One point's bodies in each row.
        """
        return self._problem._batch_cons(X, out)

    def jac_values(self, X: ArrayLike, out: Floats | None = None) -> Floats:
        """Return the Jacobian's entries at each point.

        Parameters
        ----------
        X : array_like, shape (points, n)
            One point in each row.
        out : ndarray, optional
            Takes the result. It must be C-contiguous float64, and overlap no input.

        Returns
        -------
        ndarray, shape (points, jac_nnz)
            One point's entries in each row, in the order of `Problem.jac_structure`.
        """
        return self._problem._batch_jac_values(X, out)
