"""Exact derivatives of AMPL .nl models.

>>> import amplnl
>>> prob = amplnl.Problem(amplnl.example("hs071"))
>>> prob.obj(prob.x0)
16.0
"""

from amplnl._check import DerivativeCheck
from amplnl._errors import Error, EvaluationError, FormatError, FormatWarning, LimitError
from amplnl._examples import example
from amplnl._problem import Problem
from amplnl._solving.multistart import multistart
from amplnl._solving.solution import Solution

__version__ = "0.1.0"

__all__ = [
    "DerivativeCheck",
    "Error",
    "EvaluationError",
    "FormatError",
    "FormatWarning",
    "LimitError",
    "Problem",
    "Solution",
    "example",
    "multistart",
]

# Pickles and tracebacks name the public module, which leaves the private ones free to change.
for _name in __all__:
    globals()[_name].__module__ = __name__
del _name
