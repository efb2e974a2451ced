"""A model in the engine: its data, its sparse matrices and the problems derived from it.

This is all that analysis, solving, export and display know of a Problem. The other evaluation
methods are inherited from the extension (pyext/methods.c).
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, Self, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from amplnl import _attributes, _subclassing
from amplnl._arrays import Floats
from amplnl._attributes import assignable_property
from amplnl._batch import Batch
from amplnl._errors import ClosedError, Error
from amplnl._loaded import LoadedProblem, Recipe, remembered
from amplnl._named import Index, Values, floats
from amplnl._sparse import Matrices, Pattern
from amplnl._wire import ask, ask_numbers

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class _BasicData(NamedTuple):
    """The data that every solve needs, which are therefore fetched in one request."""

    is_native: bool
    maximize: bool
    has_restricted_domain: bool  # whether some operation is like sqrt or log
    may_have_sets: bool  # whether it has a suffix that numbers special ordered sets
    objective: int  # -1 for none
    integers: int
    complementarity: int
    logical: int
    x0: Floats
    bounds: tuple[Floats, Floats, Floats, Floats]


class CompiledProblem(LoadedProblem):
    """The data and the evaluators of a Problem. Each item of data is fetched on first use."""

    # The class as which a Solution stores this problem, if not its own.
    _stored_as: ClassVar[type[CompiledProblem] | None] = None
    # Of a view from `counting` (_counting.py): the problem that it views, and where it counts.
    _viewed: CompiledProblem | None = None
    _view_tally: tuple[Counter[str], ...] = ()
    counts: Counter[str]

    def _with_values(self, values: Floats) -> Self:
        """Return the problem at other values of all its parameters. The engine checks them."""
        other, recipe, raw = type(self).__new__(type(self)), self._open_recipe(), values.tobytes()
        other._derive("with_parameters", self, raw)
        vars(other).update(vars(self), _fetched_par_values=np.frombuffer(raw))
        if hasattr(self, "__slots__"):
            _attributes.restore(other, _attributes.of(self))
        if raw:
            other._recipe = recipe._replace(values=raw)
        return other

    def _at_parameters(self, given: Values) -> Self:
        return self._with_values(self._checked_parameters(given))

    def _checked_parameters(self, given: Values) -> Floats:
        if isinstance(given, Mapping):
            return self._index_of_pars().updated(self._par_values, given)
        values = np.atleast_1d(floats("the parameters", given))
        if values.shape != (shape := self._par_values.shape):
            raise ValueError(f"the parameters must have shape {shape}, not {values.shape}")
        return values

    def _freeing(self, indices: tuple[int, ...]) -> CompiledProblem:
        """Return the problem with some parameters as further variables, for derivatives in them."""
        last = self._remembered.get(Recipe)
        if not (isinstance(last, CompiledProblem) and last._open_recipe().freed == indices):
            last = CompiledProblem.__new__(CompiledProblem)
            last._derive("free_parameters", self, np.array(indices, np.int32).tobytes())
            last._recipe = self._open_recipe()._replace(freed=indices, values=None)
            last._remembered, self._remembered[Recipe] = {}, last
        return last._with_values(np.delete(self._par_values, indices))

    def _without_objective(self) -> CompiledProblem:
        recipe = self._open_recipe()
        options = {k: v for k, v in recipe.options.items() if not k.startswith("objective")}
        return CompiledProblem._from_recipe(
            recipe._replace(options=options | {"no_objective": True})
        )

    def _uncounted(self) -> CompiledProblem:
        if self._view_tally and self._viewed is None:
            raise ClosedError("the problem is closed")
        return self if self._viewed is None else self._viewed

    def _pinned(self) -> Self:
        """Return a problem whose parameters keep their present values, as most problems' do."""
        return self

    @remembered
    def _basic_data(self) -> _BasicData:
        numbers, n, m = ask_numbers(self, b"metadata"), self.n, self.m
        head, data = numbers[:8].tolist(), numbers[8:]
        of_rows = data[3 * n :]
        bounds = data[n : 2 * n], data[2 * n : 3 * n], of_rows[:m], of_rows[m:]
        return _BasicData._make((*map(bool, head[:4]), *map(int, head[4:]), data[:n], bounds))

    def _vector(self, which: str) -> NDArray[Any]:
        return cast("NDArray[Any]", ask(self, "vector", which=which))

    def _names(self, which: str) -> tuple[str, ...]:
        return tuple(ask(self, "names", which=which) or ())

    @property
    def x0(self) -> Floats:
        """The starting point as the file gives it, which may lie outside the bounds."""
        return self._basic_data().x0

    @assignable_property
    def p(self) -> Floats:
        """The parameters' values. `with_parameters` gives a problem with others."""
        return self._par_values

    @p.setter
    def p(self, value: Any) -> None:
        if _subclassing.is_ours(type(self)) and self._recipe and len(self._par_values):
            raise AttributeError("p cannot be set; with_parameters gives a problem at other values")
        vars(self)["p"] = value

    @property
    def _par_values(self) -> Floats:
        if (values := self._fetched_par_values) is None:
            values = self._fetched_par_values = self._vector("parameters")
        return values

    @property
    @remembered
    def y0(self) -> Floats:
        """The starting duals as the file gives them."""
        return self._vector("y0")

    @property
    def lb(self) -> Floats:
        """The variables' lower bounds, -inf where there is none."""
        return self._basic_data().bounds[0]

    @property
    def ub(self) -> Floats:
        """The variables' upper bounds, inf where there is none."""
        return self._basic_data().bounds[1]

    @property
    def cl(self) -> Floats:
        """The constraints' lower bounds, -inf where there is none."""
        return self._basic_data().bounds[2]

    @property
    def cu(self) -> Floats:
        """The constraints' upper bounds, inf where there is none."""
        return self._basic_data().bounds[3]

    @property
    @remembered
    def integrality(self) -> NDArray[np.bool_]:
        """Which variables are integer or binary."""
        return self._vector("integrality")

    @assignable_property
    def linear(self) -> NDArray[np.bool_]:
        """Which constraints are linear as written, for all values of the parameters."""
        return self._linear_rows

    @property
    def _linear_rows(self) -> NDArray[np.bool_]:
        if _subclassing.changes_rows(self._uncounted()):
            return np.broadcast_to(False, self.m)
        return self._linear_in_model()

    @remembered
    def _linear_in_model(self) -> NDArray[np.bool_]:
        linear: NDArray[np.bool_] = ask_numbers(self, b"linear_rows") != 0
        linear.flags.writeable = False
        return linear

    @property
    @remembered
    def _var_nonlinear(self) -> NDArray[np.bool_]:
        return self._vector("var_nonlinear")

    @property
    def maximize(self) -> bool:
        """Whether the model maximises. If so, the evaluators negate its objective."""
        return self._basic_data().maximize

    @property
    def engine(self) -> Literal["native", "portable"]:
        """The back end in use."""
        return "native" if self._basic_data().is_native else "portable"

    @property
    @remembered
    def var_names(self) -> tuple[str, ...]:
        """The variables' names: from the .col file, or else _svar[1], _svar[2] and so on."""
        return self._names("var")

    @assignable_property
    def par_names(self) -> tuple[str, ...]:
        """The parameters' names. One that has none is _spar[1], _spar[2] and so on."""
        return self._par_labels

    @property
    @remembered
    def _par_labels(self) -> tuple[str, ...]:
        return self._names("par")

    @property
    @remembered
    def con_names(self) -> tuple[str, ...]:
        """The constraints' names: from the .row file, or else _scon[1] and so on."""
        return self._names("con")

    @property
    @remembered
    def logical_names(self) -> tuple[str, ...]:
        """The logical constraints' names: from the .row file, or else _slogcon[1] and so on."""
        return self._names("logical")

    @property
    @remembered
    def obj_names(self) -> tuple[str, ...]:
        """The names of all objectives: from the .row file, or else _sobj[1] and so on."""
        return self._names("obj")

    @remembered
    def _index_of_vars(self) -> Index:
        return Index("variable", self.var_names)

    @remembered
    def _index_of_pars(self) -> Index:
        return Index("parameter", self._par_labels)

    @remembered
    def _index_of_cons(self) -> Index:
        return Index("constraint", self.con_names)

    def _row_named(self, name: str) -> int:
        """Return a constraint's index. The extension calls this for `con` and `con_grad`."""
        if not isinstance(row := self._index_of_cons().require(name), int):
            raise ValueError(f"{name!r} names a block of constraints; add a subscript")
        return row

    @property
    @remembered
    def suffixes(self) -> Mapping[str, Mapping[str, NDArray[Any]]]:
        """Dense arrays by kind ("var", "con", "obj" or "problem") and then by name."""
        kinds = ask(self, "suffixes")
        return MappingProxyType({kind: MappingProxyType(named) for kind, named in kinds.items()})

    @property
    @remembered
    def complementarity(self) -> tuple[tuple[int, int], ...]:
        """Pairs of a constraint and the variable that it complements, both counted from 0."""
        return tuple((row, variable) for row, variable in ask(self, "complementarity"))

    @property
    def batch(self) -> Batch:
        """The evaluators for many points at once.

        It has `obj`, `grad`, `obj_grad`, `cons` and `jac_values`. Each takes a matrix with one
        point in each row, and gives one result in each row.

        Examples
        --------
        >>> prob = amplnl.Problem(amplnl.example("hs071"))
        >>> prob.batch.obj([[1, 1, 1, 1], [1, 5, 5, 1]])
        array([ 4., 16.])
        """
        return Batch(self)

    def jac(self, x: ArrayLike) -> csr_array[np.float64]:
        """Return the Jacobian of the constraints.

        Parameters
        ----------
        x : array_like, shape (n,)
            The point.

        Returns
        -------
        scipy.sparse.csr_array, shape (m, n)
            A new matrix, whose pattern is the same at every point.

        Raises
        ------
        EvaluationError
            If a result is not finite, unless the problem has ``errors="nan"``.

        Examples
        --------
        >>> prob = amplnl.Problem(amplnl.example("hs071"))
        >>> prob.jac(prob.x0).toarray()
        array([[25.,  5.,  5., 25.],
               [ 2., 10., 10.,  2.]])
        """
        return self._jacobians().holding(self.jac_values(x))

    def jac_structure(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Return where the entries of `jac_values` belong.

        Returns
        -------
        rows : ndarray of int, shape (jac_nnz,)
            Counted from 0, and sorted.
        cols : ndarray of int, shape (jac_nnz,)
            Counted from 0, and sorted within each row.
        """
        return self._jac_pattern().coordinates()

    def hess(
        self, x: ArrayLike, y: ArrayLike | None = None, obj_weight: float = 1.0
    ) -> csr_array[np.float64]:
        """Return the Hessian of ``obj_weight * obj(x) + y @ cons(x)``.

        Parameters
        ----------
        x : array_like, shape (n,)
            The point.
        y : array_like, shape (m,), optional
            The constraints' multipliers, by default zeros. A Solution has them as `multipliers`.
        obj_weight : float, default 1.0
            The objective's multiplier.

        Returns
        -------
        scipy.sparse.csr_array, shape (n, n)
            A new symmetric matrix with both triangles.

        Raises
        ------
        EvaluationError
            If a result is not finite, unless the problem has ``errors="nan"``.
        LimitError
            If a triangle has more than ``max_hessian_entries``. `hvp` still works.

        Examples
        --------
        >>> prob = amplnl.Problem(amplnl.example("hs071"))
        >>> prob.hess(prob.x0, y=[0, 1], obj_weight=0).diagonal()
        array([2., 2., 2., 2.])
        """
        lower = self.hess_values(x, y, obj_weight)
        matrices, positions = self._hessians()
        return matrices.holding(lower.take(positions))

    def hess_structure(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Return where the entries of `hess_values` belong.

        Returns
        -------
        rows : ndarray of int, shape (hess_nnz,)
            Counted from 0, and sorted.
        cols : ndarray of int, shape (hess_nnz,)
            Sorted within each row, and never above the diagonal.
        """
        return self._hess_pattern().coordinates()

    @remembered
    def _jac_pattern(self) -> Pattern:
        return Pattern(*ask(self, "jac_pattern"))

    def _hess_pattern(self) -> Pattern:
        return Pattern(*ask(self, "hess_pattern"))

    def _declared_pattern(self, structure: Literal["jac_structure", "hess_structure"]) -> Pattern:
        """Return the pattern that a method gives, which may be a subclass's."""
        is_hessian = structure == "hess_structure"
        if structure not in _subclassing.overrides(self):
            return self._hess_pattern() if is_hessian else self._jac_pattern()
        rows, columns = getattr(self, structure)()
        pattern = Pattern.of(rows, columns, (self.n if is_hessian else self.m, self.n))
        if pattern is None or (is_hessian and np.greater(columns, rows).any()):
            raise Error(
                f"{type(self).__name__}.{structure} must give integers within the "
                f"{'lower triangle' if is_hessian else 'matrix'}, sorted by row and then by "
                "column, without duplicates"
            )
        return pattern

    @remembered
    def _jacobians(self) -> Matrices:
        if "jac_values" in _subclassing.overrides(self):
            return Matrices(self._declared_pattern("jac_structure"), self.n)
        return Matrices(self._jac_pattern(), self.n)

    @remembered
    def _hessians(self) -> tuple[Matrices, NDArray[np.intp]]:
        is_declared = "hess_values" in _subclassing.overrides(self)
        lower = self._declared_pattern("hess_structure") if is_declared else self._hess_pattern()
        pattern, positions = lower.mirrored()
        return Matrices(pattern, self.n), positions.astype(np.intp)  # which take would do each time
