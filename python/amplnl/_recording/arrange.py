"""Functions that only move items about. NumPy itself applies them to the node numbers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from amplnl._recording import refusals
from amplnl._recording.array import (
    HANDLERS,
    Recorded,
    all_logical,
    as_items_of,
    as_kind,
    checked_dtype,
    checked_order,
    handles,
    operands,
)
from amplnl._recording.objects import refresh_objects
from amplnl._recording.refusals import RecordingError

# With each, how many arguments may follow the array. After them come `out`, `order` and the like.
_OF_ONE_ARRAY: dict[Callable[..., Any], int] = {
    np.reshape: 1, np.ravel: 0, np.copy: 0, np.squeeze: 1, np.expand_dims: 1, np.broadcast_to: 1,
    np.atleast_1d: 0, np.atleast_2d: 0, np.transpose: 1, np.swapaxes: 2, np.moveaxis: 2,
    np.flip: 1, np.fliplr: 0, np.flipud: 0, np.roll: 2, np.tile: 1, np.repeat: 2,
    np.take: 2, np.take_along_axis: 2, np.delete: 2, np.split: 2, np.array_split: 2,
    np.diagonal: 3, np.diag: 1, np.tril: 1, np.triu: 1, np.rot90: 2, np.hsplit: 1,
    np.vsplit: 1,
}  # fmt: skip
_OF_A_SEQUENCE: dict[Callable[..., Any], int] = {
    np.stack: 1, np.concatenate: 1, np.hstack: 0, np.vstack: 0, np.dstack: 0, np.column_stack: 0,
}  # fmt: skip


def _check(name: str, most: int, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
    if len(args) > most or kwargs.keys() & {"out", "dtype"}:
        raise RecordingError(
            f"np.{name} cannot be recorded with these arguments; leave out out= and dtype="
        )
    if any(isinstance(value, Recorded) for value in (*args, *kwargs.values())):
        raise RecordingError(refusals.AS_INDEX)
    checked_order(kwargs.get("order", "C"))


def _of_one_array(function: Callable[..., Any], most: int) -> Callable[..., Any]:
    def record(array: Recorded, /, *args: Any, **kwargs: Any) -> Any:
        _check(function.__name__, most, args, kwargs)
        moved = function(array._nodes, *args, **kwargs)
        return [*map(array._with, moved)] if isinstance(moved, list) else array._with(moved)

    return record


def _of_a_sequence(function: Callable[..., Any], most: int) -> Callable[..., Any]:
    def record(arrays: Any, /, *args: Any, **kwargs: Any) -> Recorded:
        _check(function.__name__, most, args, kwargs)
        tape, parts = operands(*arrays)
        is_logical = all_logical(parts)
        nodes = [as_kind(tape, part, is_logical) for part in parts]
        return Recorded(tape, function(nodes, *args, **kwargs), is_logical)

    return record


HANDLERS.update({f: _of_one_array(f, most) for f, most in _OF_ONE_ARRAY.items()})
HANDLERS.update({f: _of_a_sequence(f, most) for f, most in _OF_A_SEQUENCE.items()})


@handles(np.append)
def _append(arr: Any, values: Any, axis: int | None = None) -> Any:
    return HANDLERS[np.concatenate]([arr, values], axis)


@handles(np.insert)
def _insert(arr: Any, obj: Any, values: Any, axis: int | None = None) -> Recorded:
    tape, parts = operands(arr, values)
    is_logical = all_logical(parts[:1])
    old, new = as_kind(tape, parts[0], is_logical), as_items_of(arr, tape, parts[1])
    return Recorded(tape, np.insert(old, obj, new, axis), is_logical)


@handles(np.pad)
def _pad(array: Any, pad_width: Any, mode: Any = "constant", *, constant_values: Any = 0) -> Any:
    if mode not in ("constant", "edge", "wrap", "reflect", "symmetric"):
        raise RecordingError(f"np.pad cannot be recorded in the mode {mode!r}; use np.concatenate")
    tape, parts = operands(array, constant_values)
    is_logical = all_logical(parts[:1])
    nodes, fill = as_kind(tape, parts[0], is_logical), as_items_of(array, tape, parts[1])
    extra: dict[str, Any] = {"constant_values": fill} if mode == "constant" else {}
    return Recorded(tape, np.pad(nodes, pad_width, mode, **extra), is_logical)


@handles(np.fill_diagonal)
def _fill_diagonal(a: Recorded, val: Any) -> None:
    np.fill_diagonal(a._nodes, as_items_of(a, a._tape, val))
    refresh_objects(a)


@handles(np.broadcast_arrays)
def _broadcast_arrays(*arrays: Any) -> tuple[Any, ...]:
    _, parts = operands(*arrays)
    shape = np.broadcast_shapes(*(part.shape for part in parts))
    # Data keeps its type.
    kept = [
        a if isinstance(a, np.ndarray) and a.dtype != object else part
        for a, part in zip(arrays, parts, strict=True)
    ]
    return tuple(np.broadcast_to(part, shape) for part in kept)


@handles(np.full_like)
def _full_like(a: Recorded, fill_value: Any, dtype: Any = None, *, shape: Any = None) -> Recorded:
    is_logical = checked_dtype(a.dtype if dtype is None else dtype) == np.bool_
    tape, (_, fill) = operands(a, fill_value)
    node = as_items_of(a, tape, fill) if dtype is None else as_kind(tape, fill, is_logical)
    nodes = np.full(a.shape if shape is None else shape, node, np.int32)
    return Recorded(tape, nodes, is_logical)


def _filled_with(value: float) -> Callable[..., Recorded]:
    return lambda a, dtype=None, *, shape=None: _full_like(a, value, dtype, shape=shape)


HANDLERS.update(
    {
        np.zeros_like: _filled_with(0),
        np.empty_like: _filled_with(0),
        np.ones_like: _filled_with(1),
        np.shape: lambda a: a.shape,
        np.ndim: lambda a: a.ndim,
        np.size: lambda a, *axis: np.size(a._nodes, *axis),
    }
)
