"""Records ufuncs, and the other functions that work item by item."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from amplnl._recording.array import (
    HANDLERS,
    Recorded,
    all_logical,
    as_kind,
    decided,
    handles,
    numbers,
    operand,
    operands,
    result,
    truths,
)
from amplnl._recording.gaps import compare
from amplnl._recording.refusals import RecordingError
from amplnl._recording.tape import COMPARISONS, CONNECTIVES, LOGICAL, UFUNCS, Op, Tape

# Between truths, NumPy's arithmetic is logic.
_BETWEEN_TRUTHS = {Op.ADD: Op.OR, Op.MAX: Op.OR, Op.MUL: Op.AND, Op.MIN: Op.AND}


def _record(op: Op, *values: Any) -> Recorded:
    tape, converted = operands(*values)
    if all_logical(converted):
        if op is Op.ABS:
            return result(tape, truths(tape, converted[0]).copy(), is_logical=True)
        op = _BETWEEN_TRUTHS.get(op, op)
    if op is Op.MUL and not tape.has_nan:  # with gaps, a NaN must reach the product
        for factor in converted:
            if isinstance(factor, np.ndarray) and factor.size > 1 and not factor.all():
                return _masked_product(tape, converted, factor != 0)
    nodes = [as_kind(tape, value, op in CONNECTIVES) for value in converted]
    if op in (Op.MIN, Op.MAX):
        return result(tape, tape.fold(op, np.stack(np.broadcast_arrays(*nodes), axis=-1)))
    if op in COMPARISONS:
        return result(tape, compare(tape, op, *nodes), is_logical=True)
    if op in (Op.ADD, Op.SUB):
        return result(tape, tape.offset(op, *nodes))
    return result(tape, tape.apply(op, *nodes), op in LOGICAL)


def _masked_product(tape: Tape, factors: list[Any], is_kept: NDArray[np.bool_]) -> Recorded:
    """Multiply by data with zeros. The engine would drop those products, so they get no nodes."""
    *factors, is_kept = np.broadcast_arrays(*factors, is_kept)
    nodes = np.zeros(is_kept.shape, np.int32)
    nodes[is_kept] = tape.apply(Op.MUL, *(numbers(tape, factor[is_kept]) for factor in factors))
    return Recorded(tape, nodes)


def _recorder(op: Op) -> Callable[..., Recorded]:
    return lambda *values: _record(op, *values)


HANDLERS.update({ufunc: _recorder(op) for op, ufunc in UFUNCS.items()})
HANDLERS.update({np.minimum: _recorder(Op.MIN), np.maximum: _recorder(Op.MAX)})


@handles(np.power, np.float_power)
def _power(base: Any, exponent: Any) -> Recorded:
    # The square of a norm is smooth at 0, where the root inside it is not. A lower power may be
    # in range where the square is not.
    is_number = isinstance(exponent, int | float | np.number)
    if isinstance(base, Recorded) and is_number and exponent >= 2:
        step = base._tape.step_of(base._nodes)
        if step is not None and step.squares is not None:
            squares = result(base._tape, step.squares[base._nodes - step.first])
            return squares if exponent == 2 else _record(Op.POW, squares, exponent / 2)
    return _record(Op.POW, base, exponent)


def root_of(squares: Any, roots: Any = None) -> Any:
    """Return the square roots, by default from np.sqrt, so that a power can undo them."""
    roots = np.sqrt(squares) if roots is None else roots
    if (step := roots._tape.step_of(roots._nodes)) is not None:
        step.squares = squares._nodes.flatten()
    return roots


@handles(np.where)
def _where(condition: Any, *branches: Any) -> Any:
    if not branches:
        return np.nonzero(decided(condition))
    tape, (condition, yes, no) = operands(condition, *branches)
    is_logical = all_logical([yes, no])
    if not isinstance(condition, Recorded):
        chosen = np.where(condition, as_kind(tape, yes, is_logical), as_kind(tape, no, is_logical))
        return Recorded(tape, chosen, is_logical)
    nodes = tape.apply(Op.IF, truths(tape, condition), numbers(tape, yes), numbers(tape, no))
    picked = Recorded(tape, nodes)
    return picked.astype(bool) if is_logical else picked


@handles(np.clip)
def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for bound, keep in (
        (a_min, np.maximum),
        (min, np.maximum),
        (a_max, np.minimum),
        (max, np.minimum),
    ):
        if bound is not None:
            a = keep(a, bound)
    return a.copy()


@handles(np.select)
def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed([*zip(condlist, choicelist, strict=True)]):
        default = np.where(condition, choice, default)
    return default


@handles(np.isclose)
def _isclose(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> Any:
    _, (a, b) = operands(a, b)
    with np.errstate(invalid="ignore"):  # b may be data
        return (a == b) | (np.isfinite(b) & (abs(a - b) <= atol + rtol * abs(b)))


@handles(np.allclose)
def _allclose(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> Any:
    return np.all(_isclose(a, b, rtol, atol))


@handles(np.sign)
def _sign(x: Any) -> Any:
    # What is neither positive nor negative is 0 or NaN, and ceil keeps both without a slope.
    return np.where(x > 0, 1.0, np.where(x < 0, -1.0, np.ceil(abs(x))))[()]


@handles(np.trunc)
def _trunc(x: Any) -> Any:
    return np.where(x < 0, np.ceil(x), np.floor(x))[()]


def _truncated_remainder(a: Any, b: Any) -> tuple[Any, Any]:
    """Return fmod(a, b), and whether its sign is the opposite of that of b."""
    rest = np.fmod(a, b)
    return rest, (rest != 0) & ((rest < 0) != np.less(b, 0))


@handles(np.remainder)
def _remainder(a: Any, b: Any) -> Any:
    rest, is_opposite = _truncated_remainder(a, b)
    return np.where(is_opposite, rest + b, rest)[()]


@handles(np.floor_divide)
def _floor_divide(a: Any, b: Any) -> Any:
    rest, is_opposite = _truncated_remainder(a, b)
    nearly = (a - rest) / b - is_opposite
    whole = np.floor(nearly)
    return whole + (nearly - whole > 0.5)


@handles(np.heaviside)
def _heaviside(x: Any, at_zero: Any) -> Any:
    _, (x, at_zero) = operands(x, at_zero)
    return np.where(x == 0, at_zero, np.where(x < 0, 0.0, np.sign(x.astype(float))))[()]


def _bitwise(logical: np.ufunc) -> Callable[..., Any]:
    def record(*values: Any) -> Any:
        if not all_logical([operand(value) for value in values]):
            raise RecordingError("& | ^ and ~ are for comparisons, each in its own parentheses")
        return logical(*values)

    return record


_DERIVED: dict[np.ufunc, Callable[..., Any]] = {
    np.bitwise_and: _bitwise(np.logical_and),
    np.bitwise_or: _bitwise(np.logical_or),
    np.bitwise_xor: _bitwise(np.logical_xor),
    np.invert: _bitwise(np.logical_not),
    np.logical_xor: lambda a, b: np.not_equal(np.logical_not(a), np.logical_not(b)),
    np.positive: lambda x: x.copy()[()],
    np.conjugate: lambda x: x.copy()[()],
    np.fabs: lambda x: abs(x.astype(float)),
    np.isfinite: lambda x: abs(x) < np.inf,
    np.isinf: lambda x: abs(x) == np.inf,
    np.isnan: lambda x: ~(abs(x) <= np.inf),
    np.square: lambda x: x**2,
    np.reciprocal: lambda x: 1 / x,
    np.exp2: lambda x: 2.0**x,
    **dict.fromkeys((np.deg2rad, np.radians), lambda x: x * (math.pi / 180)),
    **dict.fromkeys((np.rad2deg, np.degrees), lambda x: x * (180 / math.pi)),
}
HANDLERS.update(_DERIVED.items())
HANDLERS[np.real] = lambda x: x
