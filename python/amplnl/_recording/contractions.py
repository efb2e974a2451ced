"""Records products of arrays that are summed over some of their axes."""

import math
import string
from typing import Any

import numpy as np

from amplnl._recording.array import all_logical, handles, operands
from amplnl._recording.linalg import sum_of_products
from amplnl._recording.refusals import RecordingError


@handles(np.einsum)
def _einsum(subscripts: Any, *arrays: Any, optimize: Any = False) -> Any:
    if not isinstance(subscripts, str):
        raise RecordingError("np.einsum can be recorded with its subscripts in a string")
    _, factors = operands(*arrays)
    inputs, output = _labels(subscripts, [factor.ndim for factor in factors])
    if not all_logical(factors):
        if optimize is not False and not _counts_truths(subscripts, factors, optimize):
            raise RecordingError(
                "with optimize, np.einsum does not count truths here; use .astype(float)"
            )
        factors = [f.astype(float) if f.dtype == bool else f for f in factors]
    (product, labels), *rest = map(_diagonals, factors, inputs)
    # A pair at a time, summing each axis as soon as no later factor has it.
    for position, (factor, own) in enumerate(rest, 1):
        needed = output + "".join(later for _, later in rest[position:])
        both = "".join(dict.fromkeys(labels + own))
        kept = "".join(label for label in both if label in needed)
        order = kept + "".join(label for label in both if label not in needed)
        pair = np.broadcast_arrays(_aligned(product, labels, order), _aligned(factor, own, order))
        shape = (*pair[0].shape[: len(kept)], int(np.prod(pair[0].shape[len(kept) :])))
        product, labels = sum_of_products(*(side.reshape(shape) for side in pair)), kept
    order = output + "".join(label for label in labels if label not in output)
    product = _aligned(product, labels, order)
    return product[()] if order == output else product.sum(tuple(range(len(output), len(order))))


def _counts_truths(subscripts: str, factors: list[Any], optimize: Any) -> bool:
    """Tell whether truths count as numbers. NumPy may contract some first, in their own type."""
    if all(factor.dtype != bool for factor in factors):
        return True
    own, floats = (
        np.einsum(
            subscripts, *(np.ones(f.shape, kind or f.dtype) for f in factors), optimize=optimize
        )
        for kind in (None, float)
    )
    return np.array_equal(own, floats)


def _labels(subscripts: str, ranks: list[int]) -> tuple[list[str], str]:
    """Return a letter for each axis of the operands and of the result."""
    # NumPy finds what is wrong with the subscripts.
    np.einsum(subscripts, *(np.empty((1,) * rank, np.bool_) for rank in ranks))
    left, arrow, output = subscripts.replace(" ", "").partition("->")
    spare = "".join(letter for letter in string.ascii_letters if letter not in subscripts)
    terms = left.split(",")
    hidden = [rank - len(term.replace("...", "")) for term, rank in zip(terms, ranks, strict=True)]
    if not arrow:
        output = "..." + "".join(sorted(c for c in left if c.isalpha() and left.count(c) == 1))
    dots = spare[: max(hidden)]
    inputs = [t.replace("...", dots[len(dots) - n :]) for t, n in zip(terms, hidden, strict=True)]
    return inputs, output.replace("...", dots)


def _diagonals(array: Any, labels: str) -> tuple[Any, str]:
    """Leave one axis for each repeated label."""
    for label in dict.fromkeys(labels):
        while labels.count(label) > 1:
            first = labels.index(label)
            array = np.diagonal(array, 0, first, labels.index(label, first + 1))
            labels = labels.replace(label, "", 2) + label
    return array, labels


def _aligned(array: Any, labels: str, order: str) -> Any:
    """Put the axes in an order, with one of length 1 for each label that the array lacks."""
    missing = "".join(label for label in order if label not in labels)
    padded = np.reshape(array, array.shape + (1,) * len(missing))
    return np.transpose(padded, [(labels + missing).index(label) for label in order])


@handles(np.tensordot)
def _tensordot(a: Any, b: Any, axes: Any = 2) -> Any:
    _, (a, b) = operands(a, b)
    pairs = axes if np.iterable(axes) else (range(-axes, 0), range(axes))
    of_a, of_b = (np.ravel(side).tolist() for side in pairs)
    a, b = np.moveaxis(a, of_a, range(-len(of_a), 0)), np.moveaxis(b, of_b, range(len(of_b)))
    outer, inner = a.shape[: a.ndim - len(of_a)], b.shape[: len(of_b)]
    if a.shape[len(outer) :] != inner:
        raise ValueError("the axes that np.tensordot sums over must have equal lengths")
    length, rest = math.prod(inner), b.shape[len(inner) :]
    product = a.reshape(math.prod(outer), length) @ b.reshape(length, math.prod(rest))
    return product.reshape(outer + rest)[()]


@handles(np.kron)
def _kron(a: Any, b: Any) -> Any:
    _, (a, b) = operands(a, b)
    rank = max(a.ndim, b.ndim)
    of_a, of_b = ((1,) * (rank - side.ndim) + side.shape for side in (a, b))
    spread_a = a.reshape([length for n in of_a for length in (n, 1)])
    spread_b = b.reshape([length for n in of_b for length in (1, n)])
    return (spread_a * spread_b).reshape([m * n for m, n in zip(of_a, of_b, strict=True)])


@handles(np.convolve)
def _convolve(a: Any, v: Any, mode: str = "full") -> Any:
    _, (a, v) = operands(a, v)
    if a.ndim != 1 or v.ndim != 1 or mode not in ("full", "same", "valid"):
        raise ValueError("np.convolve needs two vectors, and the mode 'full', 'same' or 'valid'")
    a, v = (a, v) if len(a) >= len(v) else (v, a)
    reach = len(v) - 1
    before, after = {"full": (reach, reach), "same": (reach - reach // 2, reach // 2)}.get(
        mode, (0, 0)
    )
    padded = np.pad(a, (before, after))
    return padded[np.arange(len(padded) - reach)[:, None] + np.arange(len(v))] @ v[::-1]


@handles(np.polyval)
def _polyval(p: Any, x: Any) -> Any:
    _, (p, x) = operands(p, x)
    value = np.zeros_like(x)
    for coefficient in p:
        value = value * x + coefficient
    return value
