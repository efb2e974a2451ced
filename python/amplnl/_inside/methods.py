"""The methods by which a Problem shows its structure."""

import operator
from typing import TYPE_CHECKING, Literal, SupportsIndex, cast

import numpy as np
from numpy.typing import ArrayLike

from amplnl._data import Floats, ModelData
from amplnl._inside import separable
from amplnl._inside.expression import Expression, Graph
from amplnl._inside.indicators import Indicator, read_indicators
from amplnl._inside.summary import Summary, summarize
from amplnl._solving import point
from amplnl._sparse import Pattern
from amplnl._wire import ask

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from scipy.sparse import csr_array

    from amplnl._problem import Problem

Row = SupportsIndex | str | None
Curvature = Literal["constant", "linear", "convex", "concave", "neither", "unknown"]

_OBJECTIVE = -1


class Inspection(ModelData):
    """In each method, `con` is a constraint's index or name, or None for the objective.

    The objective is the one that `obj` evaluates, so a maximised objective is negated.
    """

    def _row(self, con: Row) -> int:
        if con is None:
            return _OBJECTIVE
        if isinstance(con, str):
            if con not in self.con_names:
                raise ValueError(f"there is no constraint named {con!r}")
            return self.con_names.index(con)
        row = operator.index(con)
        if not 0 <= row < self.m:
            raise IndexError(f"there is no constraint {row}: the problem has {self.m}")
        return row

    def _graph(self, con: Row) -> Graph:
        return Graph(**ask(self, "expression", row=self._row(con)))

    def expression(self, con: Row = None) -> Expression:
        """Return the root of the objective's graph, or of a constraint's body."""
        return self._graph(con).root()

    def quadratic(self, con: Row = None) -> "tuple[csr_array[np.float64], Floats, float] | None":
        """Return (Q, c, c0) with value x @ Q @ x / 2 + c @ x + c0, or None if not quadratic."""
        reply = ask(self, "quadratic", row=self._row(con))
        if reply is None:
            return None
        start, columns, lower, variables, coefficients, (constant,) = reply
        pattern, positions = Pattern(start, columns).mirrored()
        linear = np.zeros(self.n)
        linear[variables] = coefficients
        return pattern.matrix(lower.take(positions), self.n), linear, float(constant)

    def elements(
        self, con: Row = None, *, x: ArrayLike | None = None
    ) -> tuple[separable.Group, ...]:
        """Return the groups whose sum is a row, with values and derivatives if x is given."""
        inputs = [] if x is None else [point.checked(cast("Problem", self), x, "x").tobytes()]
        reply = ask(self, "elements", *inputs, row=self._row(con))
        return separable.read_groups(reply, self._graph(con), self.n, evaluated=x is not None)

    def indicators(self) -> tuple[Indicator, ...]:
        """Return the logical constraints of the form "z = k implies a linear constraint"."""
        return read_indicators(ask(self, "indicators"))

    def bounds(self, con: Row = None) -> tuple[float, float]:
        """Return a range that holds every value of a row within the variables' bounds."""
        lower, upper = ask(self, "bounds", row=self._row(con)).tolist()
        return lower, upper

    def curvature(self, con: Row = None) -> Curvature:
        """Return what can be proved of a row's curvature within the variables' bounds."""
        return cast(Curvature, ask(self, "curvature", row=self._row(con)))

    def summary(self) -> Summary:
        """Classify the problem, try to prove it convex, and count its parts."""
        return summarize(cast("Problem", self))

    def spy(self) -> "Figure":
        """Plot the patterns of the Jacobian and the Hessian. This needs matplotlib."""
        from amplnl._inside.spy import spy

        return spy(cast("Problem", self))
