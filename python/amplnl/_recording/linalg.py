"""Records products of matrices, norms, and the algebra of matrices up to 3 by 3."""

import itertools
from typing import Any

import numpy as np

from amplnl._recording.array import Recorded, all_logical, handles, numbers, operands, result
from amplnl._recording.elementwise import root_of
from amplnl._recording.refusals import RecordingError

_NEXT, _AFTER_NEXT = [1, 2, 0], [2, 0, 1]
_SOLVES_STACKED_VECTORS = np.__version__.startswith("1.")


@handles(np.matmul)
def _matmul(a: Any, b: Any) -> Any:
    if hasattr(b, "tocsc"):
        return _times_sparse(a, b)
    if hasattr(a, "tocsc"):
        return _times_sparse(b, a.T) if b.ndim < 2 else _times_sparse(b.mT, a.T).mT
    _, (a, b) = operands(a, b)
    if a.ndim == 0 or b.ndim == 0 or a.shape[-1] != b.shape[max(b.ndim - 2, 0)]:
        raise ValueError(f"matrices of shapes {a.shape} and {b.shape} cannot be multiplied")
    if b.ndim == 1:
        return sum_of_products(a, b)
    columns = np.swapaxes(b, -1, -2)
    if a.ndim == 1:
        return sum_of_products(a, columns)
    return sum_of_products(a[..., :, None, :], columns[..., None, :, :])


def sum_of_products(a: Any, b: Any) -> Any:
    """Sum a * b along the last axis. With data on one side, that is a linear form."""
    if all_logical([a, b]):
        return np.any(a & b, axis=-1)
    if isinstance(a, Recorded) == isinstance(b, Recorded):
        return np.sum(a * b, axis=-1)
    recorded, data = (a, b) if isinstance(a, Recorded) else (b, a)
    tape = recorded._tape
    nodes, coefs = np.broadcast_arrays(numbers(tape, recorded), data.astype(float, copy=False))
    counts = coefs != 0
    return result(tape, tape.linear(nodes[counts], coefs[counts], np.asarray(counts.sum(-1))))


def _times_sparse(a: Recorded, b: Any) -> Recorded:
    if a.ndim == 0 or b.ndim != 2 or a.shape[-1] != b.shape[0]:
        raise ValueError(f"matrices of shapes {a.shape} and {b.shape} cannot be multiplied")
    columns = b.tocsc(copy=True)
    columns.eliminate_zeros()
    tape, (_, data) = operands(a, columns.data)
    nodes = numbers(tape, a)[..., columns.indices]
    coefs = np.broadcast_to(np.asarray(data, float), nodes.shape)
    lengths = np.broadcast_to(np.diff(columns.indptr), (*a.shape[:-1], b.shape[1]))
    return result(tape, tape.linear(nodes.flatten(), coefs.flatten(), lengths))


@handles(np.dot)
def _dot(a: Any, b: Any) -> Any:
    _, (a, b) = operands(a, b)
    if a.ndim == 0 or b.ndim == 0:
        return a * b
    if b.ndim > 2:
        raise RecordingError("np.dot cannot be recorded with a stack of matrices; use @")
    return _matmul(a, b)


@handles(np.vdot)
def _vdot(a: Any, b: Any) -> Any:
    _, (a, b) = operands(a, b)
    return _matmul(a.ravel(), b.ravel())


@handles(np.inner)
def _inner(a: Any, b: Any) -> Any:
    _, (a, b) = operands(a, b)
    return _dot(a, b.T if a.ndim > 0 else b)


@handles(np.outer)
def _outer(a: Any, b: Any) -> Any:
    _, (a, b) = operands(a, b)
    return a.reshape(-1, 1) * b.reshape(1, -1)


@handles(np.cross)
def _cross(a: Any, b: Any, *, axis: int = -1) -> Any:
    _, (a, b) = operands(a, b)
    if axis != -1:
        return np.moveaxis(_cross(np.moveaxis(a, axis, -1), np.moveaxis(b, axis, -1)), -1, axis)
    if a.shape[-1:] != (3,) or b.shape[-1:] != (3,):
        raise RecordingError("np.cross needs vectors of length 3; in the plane, use np.linalg.det")
    return a[..., _NEXT] * b[..., _AFTER_NEXT] - a[..., _AFTER_NEXT] * b[..., _NEXT]


@handles(np.linalg.norm)
def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    axes = x.ndim if axis is None else np.size(axis)
    x, along = x.astype(float, copy=False), {"axis": axis, "keepdims": keepdims}
    if ord is None or (ord, axes) in ((2, 1), ("fro", 2)):
        return root_of(np.sum(x**2, **along))
    if axes != 1 or isinstance(ord, str) or ord <= 0:
        raise RecordingError(
            f"the norm of order {ord!r} cannot be recorded here; use a p-norm of vectors, with "
            "p > 0, or the Frobenius norm of matrices"
        )
    if ord == np.inf:
        return np.max(abs(x), **along) if x.size else np.sum(x, **along)
    return np.sum(abs(x) ** ord, **along) ** (1 / ord)


def _order(name: str, a: Recorded) -> int:
    if a.ndim < 2 or a.shape[-1] != a.shape[-2]:
        raise np.linalg.LinAlgError(f"{name} needs square matrices, not the shape {a.shape}")
    if not 1 <= a.shape[-1] <= 3:
        raise RecordingError(
            f"np.linalg.{name} can be recorded up to 3 by 3; for more, write out an elimination"
        )
    return a.shape[-1]


def _cofactors(a: Any, order: int, rows: list[int]) -> Any:
    """Return some rows of the matrix of cofactors."""
    if order == 1:
        return np.ones_like(a)
    if order == 2:
        return (a[..., ::-1, ::-1] * np.array([[1, -1], [-1, 1]]))[..., rows, :]
    return _cross(a[..., np.take(_NEXT, rows), :], a[..., np.take(_AFTER_NEXT, rows), :])


@handles(np.linalg.det)
def _det(a: Recorded) -> Any:
    a = a.astype(float, copy=False)
    return np.sum(_cofactors(a, _order("det", a), [0]) * a[..., :1, :], axis=(-2, -1))


@handles(np.linalg.inv)
def _inv(a: Recorded) -> Any:
    a, order = a.astype(float, copy=False), _order("inv", a)
    cofactors = _cofactors(a, order, [*range(order)])
    det = np.sum(cofactors[..., :1, :] * a[..., :1, :], axis=(-2, -1), keepdims=True)
    return cofactors.mT / det


@handles(np.linalg.solve)
def _solve(a: Any, b: Any) -> Any:
    _, (a, b) = operands(a, b)
    if isinstance(a, Recorded):
        _order("solve", a)
    if _SOLVES_STACKED_VECTORS and b.ndim == a.ndim - 1:
        return (np.linalg.inv(a) @ b[..., None])[..., 0]
    return np.linalg.inv(a) @ b


@handles(np.linalg.matrix_power)
def _matrix_power(a: Any, n: int) -> Any:
    if a.ndim < 2 or a.shape[-1] != a.shape[-2]:
        raise np.linalg.LinAlgError(f"matrix_power needs square matrices, not the shape {a.shape}")
    if n < 0:
        return _matrix_power(np.linalg.inv(a), -n)
    if n == 0:
        return np.zeros_like(a) + np.eye(a.shape[-1])
    if n == 1:
        return a
    even = _matrix_power(a @ a, n // 2)
    return even @ a if n % 2 else even


@handles(np.linalg.multi_dot)
def _multi_dot(arrays: Any) -> Any:
    """Multiply in the cheapest order, as NumPy does. With truths the order changes the result."""
    _, factors = operands(*arrays)
    if len(factors) == 2:
        return _dot(*factors)
    if any(f.ndim != 2 for f in factors[1:-1]) or {factors[0].ndim, factors[-1].ndim} - {1, 2}:
        raise np.linalg.LinAlgError("multi_dot needs matrices, or a vector at either end")
    sizes = [len(factors[0]) if factors[0].ndim == 2 else 1, *map(len, factors[1:])]
    sizes.append(factors[-1].shape[1] if factors[-1].ndim == 2 else 1)
    costs, cuts = {(i, i + 1): 0 for i in range(len(factors))}, {}
    for i, j in sorted(itertools.combinations(range(len(sizes)), 2), key=lambda ij: ij[1] - ij[0]):
        if j > i + 1:
            costs[i, j], cuts[i, j] = min(
                (costs[i, k] + costs[k, j] + sizes[i] * sizes[k] * sizes[j], k)
                for k in range(i + 1, j)
            )

    def product(i: int, j: int) -> Any:
        return factors[i] if j == i + 1 else product(i, cuts[i, j]) @ product(cuts[i, j], j)

    return product(0, len(factors))
