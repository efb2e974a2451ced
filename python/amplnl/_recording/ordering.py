"""Records the functions that pick items by their values, on which a recording then depends."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from amplnl._recording import refusals
from amplnl._recording.array import HANDLERS, Recorded, decided, handles, numbers

HANDLERS.update(
    {
        np.nonzero: lambda a: np.nonzero(decided(a)),
        np.flatnonzero: lambda a: np.flatnonzero(decided(a)),
    }
)


def _position_of(extreme: Callable[..., Any]) -> Callable[..., Any]:
    def record(a: Any, axis: int | None = None) -> Any:
        # As in NumPy, a NaN counts as both extremes.
        return decided((a == extreme(a, axis, keepdims=True)) | np.isnan(a)).argmax(axis)

    return record


HANDLERS.update({np.argmin: _position_of(np.min), np.argmax: _position_of(np.max)})


@handles(np.argsort)
def _argsort(a: Any, axis: int | None = -1, kind: object = None) -> NDArray[np.intp]:
    a = a.ravel() if axis is None else np.moveaxis(a, axis, -1)
    values = a._tape.values(numbers(a._tape, a))
    if values is None:
        raise refusals.RecordingError(refusals.AS_BRANCH)
    order = np.argsort(values, kind="stable")
    ranked = np.take_along_axis(a, order, -1)
    lower, upper = ranked[..., :-1], ranked[..., 1:]
    # NaN goes last. A stable sort keeps this order at a tie only where it is the original one.
    is_original = order[..., :-1] < order[..., 1:]
    decided(np.where(is_original, ~_is_before(upper, lower), _is_before(lower, upper)))
    return order if axis is None else np.moveaxis(order, -1, axis)


def _is_before(a: Any, b: Any) -> Any:
    return ~(a >= b) & (a == a)


@handles(np.sort)
def _sort(a: Recorded, axis: int | None = -1, kind: object = None) -> Any:
    return np.take_along_axis(a, _argsort(a, axis), axis)


@handles(np.median)
def _median(a: Recorded, axis: int | None = None) -> Any:
    ranked = np.moveaxis(_sort(a, axis), axis or 0, 0)
    middle = np.mean(ranked[(len(ranked) - 1) // 2 : len(ranked) // 2 + 1], 0)
    last = np.sum(ranked[-1:], 0)
    return np.where(decided(np.isnan(last)), last, middle)[()]
