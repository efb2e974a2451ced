"""The few Pyomo idioms that every model uses."""

from collections.abc import Callable
from typing import Any, TypeAlias

import pyomo.environ as pe

Model: TypeAlias = pe.ConcreteModel
Term: TypeAlias = Any  # a Pyomo expression or a number


def start(
    size: int, value: Callable[[int], float], bounds: tuple[float, float | None] | None = None
) -> Model:
    """A model whose variables are m.x[0..size) and whose rows go into m.c."""
    m = pe.ConcreteModel()
    m.x = pe.Var(range(size), initialize=lambda _, i: value(i), bounds=bounds)
    m.c = pe.ConstraintList()
    m.defined = pe.Expression(pe.Any)
    return m


def define(m: Model, expression: Term) -> Term:
    """A named subexpression, which is written as a defined variable."""
    key = len(m.defined)
    m.defined[key] = expression
    return m.defined[key]


def minimize(m: Model, expression: Term) -> Model:
    m.f = pe.Objective(expr=expression)
    return m
