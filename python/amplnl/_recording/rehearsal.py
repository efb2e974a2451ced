"""Asks NumPy what kind of array a call returns, by making the call on stand-ins.

The type decides what later arithmetic means. The order in memory decides whether a later `ravel`
or `reshape` is a view, and so what a write to it changes.
"""

import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from amplnl._recording.items import Items, numpy_type
from amplnl._recording.tape import Nodes

_INVERTING = np.linalg.inv, np.linalg.solve, np.linalg.matrix_power
_TESTING = np.count_nonzero, np.where  # floats that they only test do not make their result one


def rehearse(
    made: Items, function: Callable[..., Any], args: Sequence[Any], kwargs: dict[str, Any]
) -> NDArray[Any] | None:
    """Return an array of the kind that NumPy would have made, or None if `made` is surely that."""
    if not _is_in_doubt(made, function, [*_arrays_in([*args, *kwargs.values()])]):
        return None
    args, kwargs = _stand_in(args), {name: _stand_in(value) for name, value in kwargs.items()}
    if function in _INVERTING and args:
        args = _identities_like(args[0]), *args[1:]
    if function is np.matmul:  # only the operator takes sparse matrices
        function = operator.matmul
    try:
        with np.errstate(all="ignore"):
            model = np.asarray(function(*args, **kwargs))
        if model.shape == made._nodes.shape:
            return model
    except (ArithmeticError, TypeError, ValueError, Warning):
        pass  # more can be recorded than NumPy computes, such as a difference of truths
    return np.empty(made._nodes.shape, made.dtype)


def laid_out(nodes: Nodes, like: NDArray[Any]) -> Nodes:
    """Return a copy of some nodes, whose axes lie in memory as those of another array do."""
    copy: Nodes = np.empty_like(like, np.int32)
    copy[...] = nodes
    return copy


def _is_in_doubt(made: Items, function: object, given: list[Items | NDArray[Any]]) -> bool:
    recorded, nodes = [array for array in given if isinstance(array, Items)], made._nodes
    is_ufunc = isinstance(function, np.ufunc)
    is_type_plain = (any if is_ufunc else all)(array._is_float() for array in recorded)
    is_type_plain &= function not in _TESTING
    is_order_plain = nodes.flags.c_contiguous
    if nodes.ndim >= 2:
        is_order_plain &= is_ufunc and function is not np.matmul
        is_order_plain &= all(
            (a._nodes if isinstance(a, Items) else a).flags.c_contiguous for a in given
        )
    if (is_type_plain and is_order_plain) or function is np.broadcast_to:
        return False
    # A view is NumPy's own work.
    return not any(np.may_share_memory(nodes, array._nodes) for array in recorded)


def _arrays_in(values: Sequence[Any]) -> Iterator[Items | NDArray[Any]]:
    for value in values:
        if isinstance(value, list | tuple):
            yield from _arrays_in(value)
        elif isinstance(value, Items | np.ndarray):
            yield value


def _stand_in(value: Any) -> Any:
    """Replace recorded values by ones, whose axes lie in memory as theirs do."""
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(map(_stand_in, value))
    if isinstance(value, np.ndarray) and value.dtype == object:
        return np.ones_like(value, np.float64)
    if not isinstance(value, Items):
        return value
    nodes, dtype = value._nodes, numpy_type(value)
    if isinstance(nodes, np.generic):
        return dtype.type(1)
    stored = nodes[(*(slice(None if stride else 1) for stride in nodes.strides), ...)]
    if stored.flags.forc:
        return np.broadcast_to(np.ones_like(stored, dtype), nodes.shape)
    # Some functions keep the order only of an array without holes.
    wider = np.ones_like(stored, dtype, shape=(*stored.shape[:-1], 2 * stored.shape[-1]))
    return np.broadcast_to(wider[..., ::2], nodes.shape)


def _identities_like(matrices: Any) -> NDArray[Any]:
    identities: NDArray[Any] = np.empty_like(matrices)
    identities[...] = np.eye(identities.shape[-1])
    return identities
