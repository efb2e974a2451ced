"""amplnl.differentiate: derivatives of a Python function that may branch on its argument."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from amplnl import _options
from amplnl._problem import Problem
from amplnl._recording import refusals
from amplnl._recording.array import Recorded
from amplnl._recording.encode import Block, Constraints, Objective, Variables, compile_problem
from amplnl._recording.model import scalar_node
from amplnl._recording.replay import Replay
from amplnl._recording.tape import Floats, Nodes, Op, Tape

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_RECORDINGS = 16


class _BranchingTape(Tape):
    """A tape that answers `if` at one point, and notes each answer as a guard."""

    def __init__(self, x: Floats) -> None:
        super().__init__()
        self.replay: Replay | None = Replay(self, x.reshape(-1, 1))
        self.guards: list[Nodes] = []
        self.outcomes: list[NDArray[np.bool_]] = []

    def values(self, nodes: Nodes) -> Floats:
        if self.replay is None:
            raise refusals.RecordingError(refusals.FOREIGN)
        return self.replay.values(nodes.ravel())[:, 0].reshape(nodes.shape)

    def decide(self, conditions: Nodes) -> NDArray[np.bool_]:
        self.outcomes.append(self.values(conditions.ravel()) != 0)
        self.guards.append(conditions.flatten())
        return self.outcomes[-1].reshape(conditions.shape).copy()


class _Guards(NamedTuple):
    """The comparisons on which a recording depends, as the rows of a problem of their own."""

    problem: Problem
    outcomes: NDArray[np.bool_]
    point: bytes

    def hold(self, x: Floats) -> bool:
        # A comparison that cannot be evaluated is NaN, which equals no outcome. At the point of the
        # recording NumPy has decided, even if the engine rounds otherwise or fails.
        return np.array_equal(self.problem.cons(x), self.outcomes) or x.tobytes() == self.point


class _Recording(NamedTuple):
    shape: tuple[int, ...]
    problem: Problem
    guards: _Guards | None


class Differentiated:
    """A function and its derivatives, as `differentiate` returns them."""

    def __init__(self, f: Callable[[Any], Any], options: dict[str, Any]) -> None:
        self._f, self._options = f, options
        # The last used comes first. The tuple is only ever replaced, so threads need no lock, which
        # a fork could leave locked: a race at worst forgets a recording.
        self._recordings: tuple[_Recording, ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._f, self._options)

    def obj(self, x: ArrayLike) -> float:
        """Return the function's value.

        Parameters
        ----------
        x : array_like
            The argument of f, of any shape.

        Returns
        -------
        float
            The value f(x).
        """
        point = _real_array("x", x)
        return self._problem(point).obj(point.ravel())

    def grad(self, x: ArrayLike) -> Floats:
        """Return the gradient.

        Parameters
        ----------
        x : array_like
            The argument of f, of any shape.

        Returns
        -------
        ndarray
            The gradient, in the shape of x.
        """
        point = _real_array("x", x)
        return self._problem(point).grad(point.ravel()).reshape(point.shape)

    def obj_grad(self, x: ArrayLike) -> tuple[float, Floats]:
        """Return the value and the gradient.

        Parameters
        ----------
        x : array_like
            The argument of f, of any shape.

        Returns
        -------
        value : float
            The value f(x).
        gradient : ndarray
            The gradient, in the shape of x.
        """
        point = _real_array("x", x)
        value, gradient = self._problem(point).obj_grad(point.ravel())
        return value, gradient.reshape(point.shape)

    def hess(self, x: ArrayLike) -> csr_array[np.float64]:
        """Return the Hessian.

        Parameters
        ----------
        x : array_like
            The argument of f, of any shape.

        Returns
        -------
        scipy.sparse.csr_array
            Both triangles, with a row for each item of x in C order.
        """
        point = _real_array("x", x)
        return self._problem(point).hess(point.ravel())

    def hvp(self, x: ArrayLike, v: ArrayLike) -> Floats:
        """Return the Hessian times a vector, without forming the Hessian.

        Parameters
        ----------
        x : array_like
            The argument of f, of any shape.
        v : array_like
            The direction, in the shape of x or flat.

        Returns
        -------
        ndarray
            The product, in the shape of v.
        """
        point, direction = _real_array("x", x), _real_array("v", v)
        if direction.shape not in (point.shape, (point.size,)):
            raise ValueError(f"v has the shape {direction.shape}, but x has {point.shape}")
        return self._problem(point).hvp(point.ravel(), direction.ravel()).reshape(direction.shape)

    def _problem(self, x: Floats) -> Problem:
        for found in self._recordings:
            if found.shape == x.shape and (found.guards is None or found.guards.hold(x.ravel())):
                break
        else:
            found = self._record(x)
        others = [other for other in self._recordings if other is not found]
        self._recordings = (found, *others[: _MOST_RECORDINGS - 1])
        return found.problem

    def _record(self, x: Floats) -> _Recording:
        x = x.copy()  # f may change the caller's array through another name
        tape = _BranchingTape(x)
        try:
            with refusals.explained():
                value = self._f(Recorded(tape, tape.add(Op.VARIABLES, x.shape)[()]))
        finally:
            tape.replay = None
        variables = [Variables(Block(x.shape))]
        objective = Objective(scalar_node(tape, value))
        problem = compile_problem(tape, variables, [], objective, self._options)
        if not tape.guards:
            return _Recording(x.shape, problem, None)
        nodes = np.concatenate(tape.guards)
        rows = [Constraints(Block(nodes.shape), nodes)]
        checker = compile_problem(tape, variables, rows, None, self._options | {"errors": "nan"})
        guards = _Guards(checker, np.concatenate(tape.outcomes), x.tobytes())
        return _Recording(x.shape, problem, guards)


def _real_array(name: str, given: ArrayLike) -> Floats:
    array = np.asarray(given)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real, not {array.dtype}")
    return np.asarray(array, np.float64, order="C")


def differentiate(
    f: Callable[[Any], Any],
    *,
    engine: Literal["auto", "native", "portable"] = "auto",
    threads: SupportsIndex = 1,
    errors: Literal["raise", "nan"] = "raise",
) -> Differentiated:
    """Give a NumPy-style function exact first and second derivatives.

    The function is recorded and compiled on first use, and again for a new shape of x or when
    one of its ``if`` or ``while`` conditions comes out differently.

    Parameters
    ----------
    f : callable
        A scalar function of one array. Whatever else it reads must not change.
    engine : {"auto", "native", "portable"}, default "auto"
        Machine code ("native"), Go ("portable"), or the best there is.
    threads : int, default 1
        How many cores one large call or batch may use; 0 means all.
    errors : {"raise", "nan"}, default "raise"
        Whether a result that is not finite raises an `EvaluationError` or is returned.

    Returns
    -------
    Differentiated
        An object with obj, grad, obj_grad, hess and hvp, which threads may share.

    Examples
    --------
    >>> cubes = amplnl.differentiate(lambda x: (x**3).sum())
    >>> cubes.obj_grad([1.0, 2.0])
    (9.0, array([ 3., 12.]))
    """
    if not callable(f):
        raise TypeError(f"f must be a function, not {type(f).__name__}")
    _options.check(0, engine, threads, errors, None, None)
    return Differentiated(f, {"engine": engine, "threads": threads, "errors": errors})
