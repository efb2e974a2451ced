"""Records functions that .nl files lack, by formulas that keep their accuracy and derivatives.

Where a formula has two branches, each is the whole function, so it is smooth where they meet.
"""

import math
import sys
from typing import Any

import numpy as np

from amplnl._recording.array import Recorded, handles, operands, result
from amplnl._recording.elementwise import root_of
from amplnl._recording.tape import Op

# Beyond this size, or its inverse, the cubes in a root's second derivative near the range's end.
_LARGE = 1e60


def _is_finite(x: Any) -> Any:
    return abs(x) <= sys.float_info.max  # not every reader of .nl files takes an infinity


def _analysed_as(plain: Recorded, accurate: Recorded) -> Recorded:
    """Evaluate one formula, but let the analyses see another, of which they can prove more."""
    return result(plain._tape, plain._tape.apply(Op.TWO_FORMULAS, accurate._nodes, plain._nodes))


@handles(np.log2)
def _log2(x: Any) -> Any:
    # With the nearest power of two taken out, the result is exact at each.
    rough = np.log(x) / math.log(2)
    power = np.floor(np.clip(rough + 0.5, -1022, 1023))
    return _analysed_as(rough, power + np.log(x / 2.0**power) / math.log(2))


@handles(np.cbrt)
def _cbrt(x: Any) -> Any:
    # 1 / 3 is rounded. A step of Newton's method mends that, and makes the root of a cube exact.
    size = abs(x)
    rough = size ** (1 / 3)
    root = np.where((size > 0) & _is_finite(size), rough - (rough - size / rough**2) / 3, rough)
    sign = np.where(x < 0, -1.0, 1.0)
    return _analysed_as(sign * rough, sign * root)


@handles(np.hypot)
def _hypot(a: Any, b: Any) -> Any:
    _, (a, b) = operands(a, b)
    a, b = (side.astype(float, copy=False) for side in (a, b))
    with np.errstate(all="ignore"):  # one may be data
        size, squares = np.maximum(abs(a), abs(b)), a**2 + b**2
    # The scale is near the size. Through floor it has no slope, so it cancels in derivatives too.
    size = np.clip(size, 1e-300, 1e300)
    scale = np.where(
        size > _LARGE, np.floor(size), np.where(size < 1 / _LARGE, 1 / np.floor(1 / size), 1.0)
    )
    scaled = scale * np.sqrt((a / scale) ** 2 + (b / scale) ** 2)
    return root_of(squares, _analysed_as(np.sqrt(squares), scaled))


@handles(np.log1p)
def _log1p(x: Any) -> Any:
    return np.where(abs(x) < 0.5, 2 * np.arctanh(x / (2 + x)), np.log(1 + x))[()]


@handles(np.expm1)
def _expm1(x: Any) -> Any:
    return np.where(abs(x) < 1, 2 * np.sinh(x / 2) * np.exp(x / 2), np.exp(x) - 1)[()]


@handles(np.logaddexp)
def _logaddexp(a: Any, b: Any) -> Any:
    first = np.greater(a, b)
    larger, smaller = np.where(first, a, b), np.where(first, b, a)
    return larger + np.log1p(np.exp(smaller - _shift(larger)))


def _shift(largest: Any) -> Any:
    """Return what to take from exponents. An infinity would leave NaN, and needs no shift."""
    return np.where(_is_finite(largest), largest, 0.0)


@handles((np.logaddexp, "reduce"))
def _logsumexp(a: Any, axis: Any = 0, *, keepdims: bool = False) -> Any:
    a = a.astype(float, copy=False)
    if a.size == 0:
        return np.sum(a, axis, keepdims=keepdims) - np.inf
    largest = np.max(a, axis, keepdims=True)
    below = a - _shift(largest)
    # The largest term is 1. It is left out of the sum, where it would swallow the small ones.
    is_top, terms = below == 0, np.exp(below)
    ties = np.maximum(np.sum(is_top, axis, keepdims=True) - 1, 0)
    rest = np.sum(np.where(is_top, terms - 1, terms), axis, keepdims=True) + ties
    total = largest + np.log1p(rest)
    return total if keepdims else np.sum(total, axis)


@handles("expit")
def _expit(x: Any) -> Any:
    # Written out, since only recent AMPL solvers read the operator for it.
    positive = x >= 0
    small = np.exp(np.where(positive, -x, x))
    # Near 0 the second derivative of the quotient would cancel.
    return np.where(
        abs(x) < 1, (1 + np.tanh(x / 2)) / 2, np.where(positive, 1, small) / (1 + small)
    )[()]


@handles("log_expit")
def _log_expit(x: Any) -> Any:
    return -np.logaddexp(0, -x)


@handles("logit")
def _logit(p: Any) -> Any:
    return np.where(abs(p - 0.5) < 0.25, 2 * np.arctanh(2 * p - 1), np.log(p / (1 - p)))[()]


@handles("xlogy")
def _xlogy(x: Any, y: Any) -> Any:
    # Where the logarithm fails the value is 0, but the slope in x is infinite, as the root's is.
    _, (x, y) = operands(x, y)
    x, y = (side.astype(float, copy=False) for side in (x, y))
    with np.errstate(all="ignore"):  # one may be data
        product = x * np.log(y)
        return np.where(y <= 0, np.where(x == 0, 0 - np.sqrt(x), product), product)[()]
