"""What a Problem knows of its model. Each item is fetched from the engine on first use."""

import functools
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, Literal, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from amplnl._core import Evaluator
from amplnl._wire import ask

Floats = NDArray[np.float64]
_Owner = TypeVar("_Owner", bound="ModelData")
_Value = TypeVar("_Value")


def remembered(fetch: Callable[[_Owner], _Value]) -> Callable[[_Owner], _Value]:
    """Keep a method's result until the problem is closed.

    Unlike functools.cached_property, this cannot be assigned to, and it holds no lock that a fork
    could leave locked. Threads that race fetch equal values.
    """

    @functools.wraps(fetch)
    def recall(self: _Owner) -> _Value:
        memory = self._remembered
        if fetch not in memory:
            memory[fetch] = fetch(self)
        return cast(_Value, memory[fetch])

    return recall


class ModelData(Evaluator):
    """The read-only attributes of a Problem."""

    _remembered: dict[object, object]

    def _vector(self, which: str) -> NDArray[Any]:
        return cast("NDArray[Any]", ask(self, "vector", which=which))

    def _names(self, which: str) -> tuple[str, ...]:
        return tuple(ask(self, "names", which=which) or ())

    @property
    @remembered
    def x0(self) -> Floats:
        """The starting point as the file gives it, which may lie outside the bounds."""
        return self._vector("x0")

    @property
    @remembered
    def y0(self) -> Floats:
        """The starting duals as the file gives them."""
        return self._vector("y0")

    @property
    @remembered
    def lb(self) -> Floats:
        """The variables' lower bounds, -inf where there is none."""
        return self._vector("lb")

    @property
    @remembered
    def ub(self) -> Floats:
        """The variables' upper bounds, inf where there is none."""
        return self._vector("ub")

    @property
    @remembered
    def cl(self) -> Floats:
        """The constraints' lower bounds, -inf where there is none."""
        return self._vector("cl")

    @property
    @remembered
    def cu(self) -> Floats:
        """The constraints' upper bounds, inf where there is none."""
        return self._vector("cu")

    @property
    @remembered
    def integrality(self) -> NDArray[np.bool_]:
        """Which variables are integer or binary."""
        return self._vector("integrality")

    @property
    @remembered
    def _con_linear(self) -> NDArray[np.bool_]:
        return self._vector("con_linear")

    @property
    @remembered
    def maximize(self) -> bool:
        """Whether the model maximises. If so, the evaluators negate its objective."""
        return bool(ask(self, "settings")["maximize"])

    @property
    @remembered
    def engine(self) -> Literal["native", "portable"]:
        """The back end in use."""
        return cast(Literal["native", "portable"], ask(self, "settings")["engine"])

    @property
    @remembered
    def var_names(self) -> tuple[str, ...]:
        """The variables' names: from the .col file, or else _svar[1], _svar[2] and so on."""
        return self._names("var")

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
