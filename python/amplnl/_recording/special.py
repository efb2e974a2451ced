"""Records functions that .nl files lack, by formulas that keep their accuracy and derivatives.

Where a formula has two branches, each is the whole function, so it is smooth where they meet.
"""

from typing import Any

import numpy as np

from amplnl._recording.array import handles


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
    return larger + np.log1p(np.exp(smaller - larger))


@handles((np.logaddexp, "reduce"))
def _logsumexp(a: Any, axis: Any = 0, *, keepdims: bool = False) -> Any:
    largest = np.max(a, axis, keepdims=True)
    total = largest + np.log(np.sum(np.exp(a - largest), axis, keepdims=True))
    return total if keepdims else np.squeeze(total, axis)[()]


@handles("expit")
def _expit(x: Any) -> Any:
    # Written out, since only recent AMPL solvers read the operator for it.
    positive = x >= 0
    small = np.exp(np.where(positive, -x, x))
    return np.where(positive, 1, small) / (1 + small)


@handles("log_expit")
def _log_expit(x: Any) -> Any:
    return -np.logaddexp(0, -x)


@handles("logit")
def _logit(p: Any) -> Any:
    return np.where(abs(p - 0.5) < 0.25, 2 * np.arctanh(2 * p - 1), np.log(p / (1 - p)))[()]


@handles("xlogy")
def _xlogy(x: Any, y: Any) -> Any:
    # Only where the logarithm fails, since elsewhere it is the slope at x = 0.
    return np.where(np.equal(x, 0) & np.less_equal(y, 0), 0, x * _log_of(y))[()]


def _log_of(y: Any) -> Any:
    with np.errstate(all="ignore"):  # y may be data
        return np.log(y)
