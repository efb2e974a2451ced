"""Puts amplnl in the place of PyNumero's compiled library."""

import functools
import inspect
import sys
from typing import Any

import pyomo.version

from amplnl._errors import Error

_PROTOCOL = 3  # PyNumero's number for what its library's functions mean


def use_for_pynumero() -> None:
    """Make PyNumero evaluate through amplnl, for the rest of this process.

    It may be called before or after PyNumero is imported, and more than once. An NLP that
    already exists stays as it is.

    Raises
    ------
    Error
        If this Pyomo's AmplInterface is not the one that amplnl knows. Nothing is changed then.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from pyomo.contrib.pynumero.interfaces.pyomo_nlp import PyomoNLP
    >>> amplnl.pyomo.use_for_pynumero()
    >>> model = pyo.ConcreteModel()
    >>> model.x = pyo.Var(initialize=2)
    >>> model.cost = pyo.Objective(expr=model.x**3)
    >>> PyomoNLP(model).evaluate_hessian_lag().toarray()
    array([[12.]])
    """
    try:
        from pyomo.contrib.pynumero.asl import CURRENT_INTERFACE_VERSION, AmplInterface

        from amplnl.pyomo._pynumero_interface import Interface
    except ImportError as error:
        raise _unsupported([str(error)]) from error
    if differences := _differences(CURRENT_INTERFACE_VERSION, AmplInterface, Interface):
        raise _unsupported(differences)

    @functools.cache
    def stand_in(cls: type) -> type:
        if cls is AmplInterface:
            return Interface
        return cls if issubclass(cls, Interface) else type(cls.__name__, (cls, Interface), {})

    # Callers hold the class itself, so it is changed in place. Only what it makes from now on is
    # ours: an instance that holds memory of the compiled library keeps its methods.
    AmplInterface.__new__ = staticmethod(lambda cls, *_, **__: object.__new__(stand_in(cls)))
    AmplInterface.available = vars(Interface)["available"]
    # The one module of Pyomo's that keeps the answer from the time of its import.
    incidence: Any = sys.modules.get("pyomo.contrib.incidence_analysis.interface")
    if incidence is not None:
        incidence.asl_available = incidence.pyomo_nlp_available


def _differences(version: int, theirs: type, ours: type) -> list[str]:
    found = []
    if version != _PROTOCOL:
        found.append(f"its version is {version}, not {_PROTOCOL}")
    has, expected = _methods(theirs), _methods(ours)
    for name in sorted(has.keys() | expected.keys()):
        if name not in has:
            found.append(f"it lacks {name}")
        elif name not in expected:
            found.append(f"it adds {name}")
        elif has[name] != expected[name]:
            found.append(f"{name} takes {has[name]}, not {expected[name]}")
    return found


def _methods(cls: type) -> dict[str, str]:
    """Return the parameters of each method that others call, with their defaults."""
    methods = {}
    for name in vars(cls):
        if (name == "__init__" or name[0] != "_") and inspect.isroutine(getattr(cls, name)):
            parameters = inspect.signature(getattr(cls, name)).parameters.values()
            bare = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
            methods[name] = str(inspect.Signature(bare))
    return methods


def _unsupported(differences: list[str]) -> Error:
    return Error(
        f"amplnl cannot stand in for the AmplInterface of Pyomo {pyomo.version.version}: "
        f"{'; '.join(differences)}. Upgrade amplnl, or install Pyomo 6.11."
    )
