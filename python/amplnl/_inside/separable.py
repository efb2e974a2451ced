"""The group partially separable form of a row."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from amplnl._arrays import Floats
from amplnl._inside.expression import Expression, Graph
from amplnl._inside.ragged import Ragged
from amplnl._sparse import Pattern

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_NOTHING = None, None, None


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Element:
    """A function f(u) of a few linear forms ``u = U @ x``, its internal variables.

    Attributes
    ----------
    expression : Expression or None
        The element is ``weight * expression``. None for a group's linear part, where f(u) = u.
    weight : float
        The factor of the expression.
    value : float or None
        The value of f. None unless `Problem.elements` was given x.
    gradient, hessian : ndarray or None
        The derivatives of f in u, likewise.
    """

    expression: Expression | None
    weight: float
    value: float | None
    gradient: Floats | None
    hessian: Floats | None
    # U is some rows of one matrix. A SciPy object for each element would cost more than all else.
    _forms: tuple[NDArray[Any], NDArray[Any], Floats]
    _rows: range
    _width: int

    def _entries(self) -> slice:
        start = self._forms[0]
        return slice(start[self._rows.start], start[self._rows.stop])

    @property
    def U(self) -> csr_array[np.float64]:
        """The linear forms: a row for each internal variable, and a column for each variable."""
        (start, columns, values), entries = self._forms, self._entries()
        own = start[self._rows.start : self._rows.stop + 1] - entries.start
        return Pattern(own, columns[entries]).matrix(values[entries].copy(), self._width)

    @property
    def variables(self) -> NDArray[np.intp]:
        """The columns in which U has entries."""
        return np.unique(self._forms[1][self._entries()]).astype(np.intp)

    def __repr__(self) -> str:
        kind = "linear, " if self.expression is None else ""
        sizes = f"{len(self._rows)} internal of {len(self.variables)} variables"
        return f"<amplnl.Element {kind}{sizes}>"


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Group:
    """A function θ(t) of the sum t of some elements.

    Attributes
    ----------
    expression : Expression or None
        The group is ``weight * expression``. None for the trivial group, where θ adds a
        constant.
    weight : float
        The factor of the expression.
    value : float or None
        The value of θ. None unless `Problem.elements` was given x.
    derivative, second_derivative : float or None
        The derivatives of θ in t, likewise.
    elements : tuple of Element
        The terms of t. A linear part comes last.
    """

    expression: Expression | None
    weight: float
    value: float | None
    derivative: float | None
    second_derivative: float | None
    elements: tuple[Element, ...]

    @property
    def trivial(self) -> bool:
        """Whether this is the group that holds whatever is in no other."""
        return self.expression is None

    def __repr__(self) -> str:
        kind = "trivial, " if self.trivial else ""
        return f"<amplnl.Group {kind}{len(self.elements)} element{'s' * (len(self.elements) != 1)}>"


def read_groups(
    reply: dict[str, Any], graph: Graph, n: int, *, evaluated: bool
) -> tuple[Group, ...]:
    """Read a list in which each group is followed by its elements.

    The numbers of each are its weight, value, gradient and Hessian.
    """
    numbers, forms = Ragged(*reply["numbers"]), tuple(reply["u"])
    pieces = (
        (None if node < 0 else graph.node(node), size, numbers.at(at))
        for at, (node, size) in enumerate(
            zip(reply["nodes"].tolist(), reply["sizes"].tolist(), strict=True)
        )
    )
    groups, rows = [], range(0)
    for outer, count, theta in pieces:
        elements = []
        for _ in range(count):
            inner, k, f = next(pieces)
            rows = range(rows.stop, rows.stop + k)
            value, gradient, hessian = (
                (f.item(1), f[2 : 2 + k], f[2 + k :].reshape(k, k)) if evaluated else _NOTHING
            )
            elements.append(Element(inner, f.item(0), value, gradient, hessian, forms, rows, n))
        value, first, second = theta[1:].tolist() if evaluated else _NOTHING
        groups.append(Group(outer, theta.item(0), value, first, second, tuple(elements)))
    return tuple(groups)
