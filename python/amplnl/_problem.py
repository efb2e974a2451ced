"""The Problem class: its life cycle and its sparse matrices.

Its attributes are in _data.py, its evaluation methods in the extension (pyext/methods.c), and those
that look inside the model in _inside/methods.py.
"""

import copyreg
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from amplnl import _check, _options, _source, _wire
from amplnl._batch import Batch
from amplnl._data import remembered
from amplnl._errors import ClosedError, Error, FormatWarning
from amplnl._export import Exports
from amplnl._inside import tables
from amplnl._inside.methods import Inspection
from amplnl._solving import ipopt, scipy_model, solution, solve
from amplnl._source import Source, SourceLike, StrPath
from amplnl._sparse import Indices, Pattern

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_PICKLE_VERSION = 1


class _Recipe(NamedTuple):
    """All that is needed to compile a problem again, in a forked child or from a pickle."""

    source: Source
    options: dict[str, int | str]
    libraries: list[bytes]
    # From the environment at the time of loading:
    isa: bytes
    amplfunc: list[bytes]


class Problem(Inspection, Exports):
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

    _recipe: _Recipe | None = None  # None once closed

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

    def _load(
        self, source: Source, options: dict[str, int | str], libraries: list[bytes]
    ) -> Iterable[str]:
        if hasattr(self, "_remembered"):
            raise TypeError("a Problem is loaded once; make a new one")
        recipe = _Recipe(source, options, libraries, _options.isa(), _options.amplfunc_paths())
        messages = self._compile(recipe)
        self._recipe, self._remembered = recipe, {}
        return messages

    def _compile(self, recipe: _Recipe) -> Iterable[str]:
        """Hand the model to the engine and return the reader's warnings."""
        (name, nl, row, col), options, libraries, isa, amplfunc = recipe
        inputs = name.encode(errors="backslashreplace"), nl, row, col, isa, *libraries, *amplfunc
        return _wire.create(self, "load", *inputs, **options) or ()

    def _rebuild(self) -> None:
        """Compile the model again. The extension calls this on first use in a forked child."""
        self._compile(self._open_recipe())

    def _open_recipe(self) -> _Recipe:
        recipe = self._recipe
        if recipe is None:
            raise ClosedError("the problem is closed")
        return recipe

    def close(self) -> None:
        """Free the problem's memory. Calls under way end normally; later ones raise."""
        self._close()
        self._recipe, self._remembered = None, {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        # Only built-in types, so that later versions can read it. The environment stays behind.
        source, options, libraries, *_ = self._open_recipe()
        state = _PICKLE_VERSION, tuple(source), options, libraries
        return copyreg.__newobj__, (type(self),), state  # type: ignore[attr-defined]

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        if state[0] != _PICKLE_VERSION:
            raise Error(f"this Problem was pickled by a newer amplnl (format {state[0]})")
        _, source, options, libraries = state
        self._load(Source(*source), options, libraries)

    def __repr__(self) -> str:
        recipe = self._recipe
        if recipe is None:
            return "<amplnl.Problem, closed>"
        return f"<amplnl.Problem {recipe.source.name!r}, n={self.n}, m={self.m}>"

    # Functions of a problem that are also its methods.
    check_derivatives = _check.check_derivatives
    read_sol = solution.read_sol
    scipy_kwargs = scipy_model.scipy_kwargs
    solve = solve.solve
    to_cyipopt = ipopt.to_cyipopt
    _repr_html_ = tables.problem_html

    @property
    def batch(self) -> Batch:
        """obj, grad, obj_grad, cons and jac_values for one point per row of a matrix."""
        return Batch(self)

    def jac(self, x: ArrayLike) -> "csr_array[np.float64]":
        """Return the Jacobian of the constraints, of shape (m, n)."""
        return self._jac_pattern().matrix(self.jac_values(x), self.n)

    def jac_structure(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Return the rows and columns of jac_values, sorted by row and then by column."""
        return self._jac_pattern().coordinates()

    def hess(
        self, x: ArrayLike, y: ArrayLike | None = None, obj_weight: float = 1.0
    ) -> "csr_array[np.float64]":
        """Return the full symmetric Hessian of obj_weight * obj(x) + y @ cons(x)."""
        lower = self.hess_values(x, y, obj_weight)
        pattern, positions = self._full_hess_pattern()
        return pattern.matrix(lower.take(positions), self.n)

    def hess_structure(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Return the rows and columns of hess_values: the lower triangle, sorted by row."""
        return self._hess_pattern().coordinates()

    @remembered
    def _jac_pattern(self) -> Pattern:
        return Pattern(*_wire.ask(self, "jac_pattern"))

    def _hess_pattern(self) -> Pattern:
        return Pattern(*_wire.ask(self, "hess_pattern"))

    @remembered
    def _full_hess_pattern(self) -> tuple[Pattern, Indices]:
        return self._hess_pattern().mirrored()
