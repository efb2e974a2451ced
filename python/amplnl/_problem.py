"""The Problem class, which joins a compiled model to analysis, solving, export and display."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from amplnl import _check, _export, _options, _source
from amplnl._arrays import Floats
from amplnl._check import DerivativeCheck
from amplnl._compiled import CompiledProblem
from amplnl._display import tables
from amplnl._errors import FormatWarning
from amplnl._inside import rows
from amplnl._inside.expression import Expression
from amplnl._inside.indicators import Indicator, find_indicators
from amplnl._inside.rows import Curvature, Row
from amplnl._inside.separable import Group
from amplnl._inside.summary import Summary, summarize
from amplnl._solving import ipopt, scipy_model, solution, solve, verify
from amplnl._solving.solution import Solution
from amplnl._source import SourceLike, StrPath

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from scipy.sparse import csr_array


class Problem(CompiledProblem):
    """A .nl model, compiled for evaluation. Any number of threads may share one.

    The evaluators always describe a minimisation: a maximised objective is negated.

    Args:
        source: A path (".nl" may be left off), bytes or an open file; text, binary or gzip.
            The .row and .col files beside a path give the names.
        objective: The index or the name of the objective.
        engine: "native" for machine code, "portable" for Go, "auto" for the best there is.
        threads: How many cores one large call or batch may use; 0 means all.
        errors: "raise" for an EvaluationError where a result is not finite, "nan" to get it back.
        libraries: Shared libraries of imported functions, besides those that AMPLFUNC names.
        max_decompressed_bytes: The limit on what a gzip file may expand to.
        max_hessian_entries: The limit on the entries of an explicit Hessian.
    """

    def __init__(
        self,
        source: SourceLike,
        *,
        objective: SupportsIndex | str = 0,
        engine: Literal["auto", "native", "portable"] = "auto",
        threads: SupportsIndex = 1,
        errors: Literal["raise", "nan"] = "raise",
        libraries: StrPath | Iterable[StrPath] = (),
        max_decompressed_bytes: SupportsIndex | None = None,
        max_hessian_entries: SupportsIndex | None = None,
    ) -> None:
        options = _options.check(
            objective, engine, threads, errors, max_decompressed_bytes, max_hessian_entries
        )
        paths = _options.library_paths(libraries)
        for message in self._load(_source.read(source), options, paths):
            warnings.warn(message, FormatWarning, stacklevel=2)

    def __repr__(self) -> str:
        recipe = self._recipe
        if recipe is None:
            return "<amplnl.Problem, closed>"
        return f"<amplnl.Problem {recipe.source.name!r}, n={self.n}, m={self.m}>"

    def _repr_html_(self) -> str | None:
        return tables.problem_html(self)

    def solve(
        self,
        method: str = "auto",
        x0: ArrayLike | Solution | None = None,
        options: Mapping[str, Any] | None = None,
        *,
        tolerance: float = verify.TOLERANCE,
        relax: bool = False,
    ) -> Solution:
        """Look for a local optimum. A solver's failure is reported in the Solution, not raised."""
        return solve.solve(self, method, x0, options, tolerance=tolerance, relax=relax)

    def read_sol(self, path: StrPath) -> Solution:
        """Read any solver's text or binary .sol file, to check it or to pass it to solve as x0."""
        return solution.read_sol(self, path)

    def scipy_kwargs(
        self, method: str, x0: ArrayLike | None = None, *, relax: bool = False
    ) -> dict[str, Any]:
        """Return all the keywords for scipy.optimize.minimize."""
        return scipy_model.scipy_kwargs(self, method, x0, relax=relax)

    def to_cyipopt(self, *, relax: bool = False) -> Any:
        """Return a cyipopt.Problem with exact sparse derivatives and Ipopt's default options."""
        return ipopt.to_cyipopt(self, relax=relax)

    def check_derivatives(
        self,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        *,
        tolerance: float = _check.TOLERANCE,
        max_columns: int = 200,
    ) -> DerivativeCheck:
        """Compare the gradient, the Jacobian and the Hessian with finite differences."""
        return _check.check_derivatives(self, x, y, tolerance=tolerance, max_columns=max_columns)

    def summary(self) -> Summary:
        """Classify the problem, try to prove it convex, and count its parts."""
        return summarize(self)

    def spy(self) -> Figure:
        """Plot the patterns of the Jacobian and the Hessian. This needs matplotlib."""
        from amplnl._display.spy import spy

        return spy(self)

    def expression(self, con: Row = None) -> Expression:
        """Return the root of the objective's graph, or of a constraint's body."""
        return rows.graph(self, con).root()

    def quadratic(self, con: Row = None) -> tuple[csr_array[np.float64], Floats, float] | None:
        """Return (Q, c, c0) with value x @ Q @ x / 2 + c @ x + c0, or None if not quadratic."""
        return rows.quadratic(self, con)

    def elements(self, con: Row = None, *, x: ArrayLike | None = None) -> tuple[Group, ...]:
        """Return the groups whose sum is a row, with values and derivatives if x is given."""
        return rows.groups(self, con, x)

    def indicators(self) -> tuple[Indicator, ...]:
        """Return the logical constraints of the form "z = k implies a linear constraint"."""
        return find_indicators(self)

    def bounds(self, con: Row = None) -> tuple[float, float]:
        """Return a range that holds every value of a row within the variables' bounds."""
        return rows.bounds(self, con)

    def curvature(self, con: Row = None) -> Curvature:
        """Return what can be proved of a row's curvature within the variables' bounds."""
        return rows.curvature(self, con)

    def to_c(self, *, prefix: str = "nl", hessian: bool = True) -> str:
        """Return self-contained, reentrant C99 for the functions and their derivatives."""
        return _export.source_text(self, prefix, hessian, fortran=False)

    def to_fortran(self, *, prefix: str = "nl", hessian: bool = True) -> str:
        """Return the routines of to_c as a Fortran 2008 module, by default named nl_model."""
        return _export.source_text(self, prefix, hessian, fortran=True)

    def write_nl(self, path: StrPath, binary: bool = False) -> None:
        """Write the model, with all its objectives. A path that ends in .gz is compressed."""
        _export.write_nl(self, path, binary)
