"""Records sums, products and the other functions that work along axes."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from amplnl._recording import refusals
from amplnl._recording.array import (
    HANDLERS,
    Recorded,
    as_items_of,
    as_kind,
    handles,
    numbers,
    operand,
    operands,
    plain_index,
    result,
    wrapped,
)
from amplnl._recording.elementwise import root_of
from amplnl._recording.refusals import RecordingError
from amplnl._recording.tape import CONNECTIVES, Nodes, Op, Tape

_OF_NOTHING = {Op.SUM: 0.0, Op.MUL: 1.0, Op.FORALL: 1.0, Op.EXISTS: 0.0}
_BETWEEN_TRUTHS = {Op.MIN: Op.FORALL, Op.MAX: Op.EXISTS}


def _reduce(op: Op, a: Recorded, axis: Any, keepdims: bool) -> Recorded:
    tape = a._tape
    if a._is_logical:
        op = _BETWEEN_TRUTHS.get(op, op)
    is_logical = op in CONNECTIVES
    if a.ndim == 0 and axis in (0, -1):  # NumPy allows these of a scalar
        axis = None
    axes = tuple(range(a.ndim)) if axis is None else tuple(np.atleast_1d(axis).tolist())
    kept = a.ndim - len(axes)
    nodes = np.moveaxis(np.asarray(as_kind(tape, a, is_logical)), axes, range(kept, a.ndim))
    shape, length = nodes.shape[:kept], math.prod(nodes.shape[kept:])
    lists = nodes.reshape(*shape, length)
    if length == 0:
        if op not in _OF_NOTHING:
            raise ValueError("an empty array has no minimum or maximum")
        nodes = np.full(shape, tape.constants(_OF_NOTHING[op]), np.int32)
    elif length == 1:
        nodes = lists[..., 0].copy()
    else:
        nodes = _multiply_out(tape, lists) if op is Op.MUL else tape.fold(op, lists)
    return result(tape, np.expand_dims(nodes, axes) if keepdims else nodes, is_logical)


def _multiply_out(tape: Tape, lists: Nodes) -> Nodes:
    """Multiply neighbours until one is left, which takes few steps however long the lists are."""
    while (length := lists.shape[-1]) > 1:
        paired = length - length % 2
        products = tape.apply(Op.MUL, lists[..., 0:paired:2], lists[..., 1:paired:2])
        lists = np.concatenate([products, lists[..., paired:]], axis=-1)
    return lists[..., 0]


def _reduction(op: Op, default_axis: int | None) -> Callable[..., Recorded]:
    def record(
        a: Recorded, axis: Any = default_axis, *, dtype: Any = None, keepdims: bool = False
    ) -> Recorded:
        if dtype is None:
            return _reduce(op, a, axis, keepdims)
        return _reduce(op, a.astype(dtype, copy=False), axis, keepdims).astype(dtype, copy=False)

    return record


for _op, _ufunc, _functions in (
    (Op.SUM, np.add, [np.sum]),
    (Op.MUL, np.multiply, [np.prod]),
    (Op.MIN, np.minimum, [np.min, np.amin]),
    (Op.MAX, np.maximum, [np.max, np.amax]),
    (Op.FORALL, np.logical_and, [np.all]),
    (Op.EXISTS, np.logical_or, [np.any]),
):
    handles(*_functions)(_reduction(_op, None))
    handles((_ufunc, "reduce"))(_reduction(_op, 0))


@handles(np.mean)
def _mean(a: Recorded, axis: Any = None, *, keepdims: bool = False) -> Any:
    total = _reduce(Op.SUM, a, axis, keepdims)
    return total / (a.size // max(total.size, 1))


@handles(np.average)
def _average(a: Any, axis: int | None = None, weights: Any = None) -> Any:
    if weights is None:
        return np.mean(a, axis)
    _, (a, weights) = operands(a, weights)
    weights = weights.astype(float, copy=False)
    if weights.shape == a.shape:
        return np.sum(a * weights, axis) / np.sum(weights, axis)
    if axis is None or weights.ndim != 1:
        raise ValueError("weights must have the shape of the array, or lie along its axis")
    return np.moveaxis(a, axis, -1) @ weights / np.sum(weights)


@handles(np.var)
def _var(a: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    total = np.sum((a - np.mean(a, axis, keepdims=True)) ** 2, axis, keepdims=keepdims)
    return total / max(a.size // max(total.size, 1) - ddof, 0)


@handles(np.std)
def _std(a: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    return root_of(_var(a, axis, ddof=ddof, keepdims=keepdims))


@handles(np.ptp)
def _ptp(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return np.max(a, axis, keepdims=keepdims) - np.min(a, axis, keepdims=keepdims)


@handles(np.count_nonzero)
def _count_nonzero(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return np.sum(a.astype(bool), axis, keepdims=keepdims)


@handles(*(vars(np)[name] for name in ("trapezoid", "trapz") if name in vars(np)))
def _trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    y = operand(y)
    if x is not None:
        x = operand(x)
        dx = np.diff(x, axis=axis if x.ndim > 1 else 0)
        if x.ndim == 1:
            dx = np.moveaxis(dx.reshape(dx.shape + (1,) * (y.ndim - 1)), 0, axis)
    along = np.moveaxis(y, axis, 0)
    return np.sum(dx * np.moveaxis(along[1:] + along[:-1], 0, axis), axis) / 2


@handles((np.add, "at"))
def _add_at(a: Any, indices: Any, b: Any) -> None:
    """Add in time and memory that grow with the indices, not with the array."""
    if not isinstance(a, Recorded):
        raise RecordingError(refusals.IN_PLACE)
    if a._is_logical and operand(b).dtype != np.bool_:
        raise RecordingError("np.add.at cannot add numbers to truths; use .astype(float)")
    tape, index = a._tape, plain_index(indices)
    old = a[index].copy()
    added = Recorded(tape, as_items_of(a, tape, b), a._is_logical)
    terms = np.broadcast_to(numbers(tape, added), old.shape).flatten()
    # Labels, written and read back, tell which of the indices name the same item.
    a._nodes[index] = np.arange(old.size).reshape(old.shape)
    labels, bins = np.unique(np.ravel(a._nodes[index]), return_inverse=True)
    terms = np.concatenate([np.ravel(numbers(tape, old))[labels], terms])
    sums = tape.sums(terms, np.concatenate([np.arange(len(labels)), bins]))
    a[index] = wrapped(Recorded(tape, sums[bins].reshape(old.shape)), a._integers)


@handles(np.bincount)
def _bincount(x: Any, weights: Any = None, minlength: int = 0) -> Recorded:
    if isinstance(x, Recorded):
        raise RecordingError(refusals.AS_INDEX)
    if np.shape(x) != weights.shape:
        raise ValueError("np.bincount needs a weight for each item")
    return Recorded(
        weights._tape, weights._tape.sums(numbers(weights._tape, weights), x, minlength)
    )


def _running(op: Op) -> Callable[..., Recorded]:
    def record(a: Recorded, axis: int | None = None) -> Recorded:
        nodes = np.array(numbers(a._tape, a), order="C", ndmin=1)
        if axis is None:
            nodes, axis = nodes.ravel(), 0
        along = np.moveaxis(nodes, axis, 0)
        for i in range(1, len(along)):
            along[i] = a._tape.apply(op, along[i - 1], along[i])
        return Recorded(a._tape, nodes)

    return record


HANDLERS.update({np.cumsum: _running(Op.ADD), np.cumprod: _running(Op.MUL)})


@handles(np.diff)
def _diff(a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Any:
    if n < 0:
        raise ValueError(f"the order of a difference must not be negative, but is {n}")
    a = np.moveaxis(a, axis, 0)
    if n > 0 and (prepend is not None or append is not None):
        before, after = (_as_end(end, a, axis) for end in (prepend, append))
        a = np.concatenate([before, a, after])
    for _ in range(n):
        a = a[1:] != a[:-1] if a.dtype == np.bool_ else a[1:] - a[:-1]
    return np.moveaxis(a, 0, axis)


def _as_end(given: Any, a: Any, axis: int) -> Any:
    """Return what np.diff joins to an array whose axis has been moved to the front."""
    if given is None:
        return a[:0]
    end: Any = operand(given)
    return np.moveaxis(end, axis, 0) if end.ndim else np.broadcast_to(end, (1, *a.shape[1:]))


@handles(np.trace)
def _trace(a: Recorded, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Any:
    return np.diagonal(a, offset, axis1, axis2).sum(-1)
