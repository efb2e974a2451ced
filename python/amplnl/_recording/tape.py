"""The tape: a list of steps, each of which makes a whole array of nodes."""

import bisect
import enum
import math
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from amplnl._errors import LimitError

Nodes: TypeAlias = NDArray[np.int32]
Floats: TypeAlias = NDArray[np.float64]

ZERO = np.int32(0)
"""Node 0 of every tape is the number 0, so NumPy's own padding with zeros is right for nodes."""

_MOST_NODES = 2**30 - 1


class Op(enum.IntEnum):
    """The codes of steps: .nl opcodes, and negative ones of our own. Pickles depend on them."""

    TWO_FORMULAS, ELEMENTS, LINEAR, CONSTANTS, VARIABLES = -5, -4, -3, -2, -1
    ADD, SUB, MUL, DIV, REM, POW = 0, 1, 2, 3, 4, 5
    MIN, MAX, FLOOR, CEIL, ABS, NEG = 11, 12, 13, 14, 15, 16
    OR, AND, LT, LE, EQ, GE, GT, NE, NOT, IF = 20, 21, 22, 23, 24, 28, 29, 30, 34, 35
    TANH, TAN, SQRT, SINH, SIN, LOG10, LOG, EXP, COSH, COS = 37, 38, 39, 40, 41, 42, 43, 44, 45, 46
    ATANH, ATAN2, ATAN, ASINH, ASIN, ACOSH, ACOS = 47, 48, 49, 50, 51, 52, 53
    SUM, FORALL, EXISTS = 54, 70, 71


UFUNCS: dict[Op, np.ufunc] = {
    Op.ADD: np.add, Op.SUB: np.subtract, Op.MUL: np.multiply, Op.DIV: np.divide,
    Op.REM: np.fmod, Op.POW: np.power, Op.NEG: np.negative, Op.ABS: np.absolute,
    Op.FLOOR: np.floor, Op.CEIL: np.ceil, Op.SQRT: np.sqrt,
    Op.EXP: np.exp, Op.LOG: np.log, Op.LOG10: np.log10,
    Op.SIN: np.sin, Op.COS: np.cos, Op.TAN: np.tan,
    Op.ASIN: np.arcsin, Op.ACOS: np.arccos, Op.ATAN: np.arctan, Op.ATAN2: np.arctan2,
    Op.SINH: np.sinh, Op.COSH: np.cosh, Op.TANH: np.tanh,
    Op.ASINH: np.arcsinh, Op.ACOSH: np.arccosh, Op.ATANH: np.arctanh,
    Op.LT: np.less, Op.LE: np.less_equal, Op.EQ: np.equal,
    Op.GE: np.greater_equal, Op.GT: np.greater, Op.NE: np.not_equal,
    Op.OR: np.logical_or, Op.AND: np.logical_and, Op.NOT: np.logical_not,
}  # fmt: skip
"""What each operator with a fixed number of operands is in NumPy."""

FOLDS: dict[Op, np.ufunc] = {
    Op.SUM: np.add, Op.LINEAR: np.add, Op.MIN: np.minimum, Op.MAX: np.maximum,
    Op.FORALL: np.logical_and, Op.EXISTS: np.logical_or,
}  # fmt: skip
"""The ufunc whose reduction each operator on a list is."""

CONNECTIVES = frozenset({Op.OR, Op.AND, Op.NOT, Op.FORALL, Op.EXISTS})
COMPARISONS = frozenset({Op.LT, Op.LE, Op.EQ, Op.GE, Op.GT, Op.NE})
LOGICAL = CONNECTIVES | COMPARISONS


class Shifted(NamedTuple):
    """A column of nodes that is an earlier column of its step, plus a constant."""

    source: int
    shift: int


class Template(NamedTuple):
    """A function of one element. Each variable of its tape has an argument: nodes or data."""

    name: str
    tape: "Tape"
    outputs: Nodes
    arguments: list[Nodes | Shifted | Floats]


@dataclass(slots=True)
class Step:
    """Nodes of one operator. Its arrays are flat, and nothing else may change them."""

    op: Op
    first: int
    count: int
    columns: tuple[Nodes, ...] = ()
    """One for each operand. For lists, where each ends and then all their operands."""
    numbers: Floats | None = None
    """Constants or coefficients."""
    template: Template | None = None
    squares: Nodes | None = None
    """For norms and their kin, the nodes of which they are the square roots."""

    @property
    def has_nan(self) -> bool:
        return self.numbers is not None and bool(np.isnan(self.numbers).any())

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        fields = dict(state[1])
        if "is_norm" in fields:  # pickled by 0.1.0
            fields["squares"] = fields["columns"][0] if fields.pop("is_norm") else None
        for name, value in fields.items():
            setattr(self, name, value)


class Tape:
    """The operations recorded so far. This kind knows no values, so nothing may branch on them."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.size = 0
        self.has_nan = False
        """Whether the data has a NaN. Only then are there gaps to follow."""
        self.gaps: object = None  # gaps.py keeps its working here
        self.objects: list[tuple[Any, Any, Nodes]] = []
        """Each result of np.asarray, weakly, with the array and the nodes that it shows."""
        self._scalars: dict[bytes, Nodes] = {}
        self.constants(0.0)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"objects": []}  # weak references do not pickle

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "has_nan" not in state:  # pickled by 0.1.0
            self.has_nan = any(step.has_nan for step in self.steps)
            self.gaps, self.objects = None, []

    def add(
        self, op: Op, shape: tuple[int, ...], columns: tuple[Nodes, ...] = (), **details: Any
    ) -> Nodes:
        """Append a step, and return its nodes."""
        first, count = self.size, math.prod(shape)
        if first + count > _MOST_NODES:
            raise LimitError(
                f"the number of recorded operations exceeds the limit of {_MOST_NODES}; "
                "record a repeated function once, with amplnl.elements"
            )
        if count:
            self.steps.append(step := Step(op, first, count, columns, **details))
            self.has_nan |= step.has_nan
            self.size += count
        return np.arange(first, first + count, dtype=np.int32).reshape(shape)

    def constants(self, values: ArrayLike) -> Nodes:
        numbers = np.array(values, dtype=np.float64, order="C")
        if numbers.ndim > 0:
            return self.add(Op.CONSTANTS, numbers.shape, numbers=numbers.ravel())
        key = numbers.tobytes()
        if key not in self._scalars:
            self._scalars[key] = self.add(Op.CONSTANTS, (), numbers=numbers.ravel())
        return self._scalars[key].copy()

    def apply(self, op: Op, *operands: Nodes) -> Nodes:
        """Apply an operator of one, two or three operands, which are broadcast."""
        shape = operands[0].shape
        if any(operand.shape != shape for operand in operands):
            shape = np.broadcast_shapes(*(operand.shape for operand in operands))
        return self.add(op, shape, tuple(_flat_copy(operand, shape) for operand in operands))

    def offset(self, op: Op, a: Nodes, b: Nodes) -> Nodes:
        """Add or subtract, with no node for a term that is ZERO, so that padding costs nothing."""
        if max(a.size, b.size) <= 1 or (a.all() and b.all()):
            return self.apply(op, a, b)
        a, b = np.broadcast_arrays(a, b)
        is_new = (b != ZERO) & ((a != ZERO) | (op is Op.SUB))
        nodes = np.where(a == ZERO, b, a)
        nodes[is_new] = self.apply(op, a[is_new], b[is_new])
        return nodes

    def fold(self, op: Op, operands: Nodes) -> Nodes:
        """Apply an operator on lists along the last axis, which must not be empty."""
        length = operands.shape[-1]
        ends = np.arange(length, operands.size + 1, length, dtype=np.int32)
        return self.add(op, operands.shape[:-1], (ends, operands.flatten()))

    def linear(self, operands: Nodes, coefs: Floats, lengths: NDArray[Any]) -> Nodes:
        """Add linear forms, given the terms of all and the number in each. The tape keeps them."""
        filled = lengths > 0
        ends = np.cumsum(lengths[filled], dtype=np.int32)
        nodes = np.zeros(lengths.shape, np.int32)
        nodes[filled] = self.add(Op.LINEAR, ends.shape, (ends, operands), numbers=coefs)
        return nodes

    def sums(self, terms: Nodes, bins: NDArray[Any], least: int = 0) -> Nodes:
        """Add up the terms in each bin, as np.bincount does."""
        lengths = np.bincount(bins, minlength=least)
        return self.linear(terms[np.argsort(bins, kind="stable")], np.ones(len(terms)), lengths)

    def step_of(self, nodes: Nodes) -> Step | None:
        """Return the step that made all of some nodes, if one did."""
        if nodes.size == 0:
            return None
        at = bisect.bisect(self.steps, int(nodes.min()), key=lambda step: step.first)
        step = self.steps[at - 1]
        return step if nodes.max() < step.first + step.count else None

    def values(self, nodes: Nodes) -> Floats | None:
        """Return the values of some nodes, if this tape has a point at which to ask.

        Nothing notes the answer, so whatever is concluded from it must then go through `decide`.
        """
        return None

    def decide(self, conditions: Nodes) -> NDArray[np.bool_] | None:
        """Return the truth of some logical nodes, if this tape has a point at which to ask."""
        return None


class ElementTape(Tape):
    """The tape of a function of one element."""

    def __init__(self, outer: Tape | None) -> None:
        super().__init__()
        self.outer = outer
        """The tape on which the elements are, or None while they have read nothing but data."""
        self.captured: list[Nodes] = []

    def can_capture(self, other: Tape) -> bool:
        return other is self.outer or (self.outer is None and not isinstance(other, ElementTape))

    def capture(self, outer: Tape, nodes: Nodes) -> Nodes:
        """Return variables that stand for the same nodes of the outer tape in every element."""
        self.outer = outer
        self.captured.append(nodes.flatten())
        return self.add(Op.VARIABLES, nodes.shape)


def _flat_copy(nodes: Nodes, shape: tuple[int, ...]) -> Nodes:
    if nodes.shape == shape:
        return nodes.flatten()
    if nodes.size == 1:  # takes no memory
        return np.broadcast_to(nodes.flatten(), math.prod(shape))
    return np.broadcast_to(nodes, shape).flatten()
