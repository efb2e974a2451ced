"""Learns about a solver by running it on a model that it solves at once."""

import functools
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from amplnl._compiled import CompiledProblem
from amplnl._output import captured
from amplnl._solving import interior, methods
from amplnl._solving.interior import OptionError, Start
from amplnl._solving.monitor import Monitor, TimeLimits
from amplnl._solving.outcome import Bounds
from amplnl._source import Source

# Minimise x squared.
_TRIVIAL = (
    b"g3 1 1 0\n1 0 1 0 0\n0 1\n0 0\n0 1 0\n0 0 0 1\n0 0 0 0 0\n0 1\n0 0\n0 0 0 0 0\n"
    b"O0 0\no5\nv0\nn2\nx1\n0 0\nb\n3\nG0 1\n0 0\n"
)
_LONGEST_COMPLAINT = 600  # characters


def _log(method: str, options: Mapping[str, Any]) -> str:
    """Return what a run prints, or raise an OptionError with the solver's complaint in one line."""
    settings = {"print_level": 0, **options, "sb": "yes", "option_file_name": ""}
    settings.pop("output_file", None)
    with CompiledProblem() as problem, captured() as printed:
        problem._load(Source("<trial>", _TRIVIAL), {}, [])
        bounds = Bounds.of(problem)
        monitor = Monitor(problem, bounds, TimeLimits(), None, None, False)
        try:
            methods.INTERIOR[method](problem, bounds, Start(np.ones(1)), settings, monitor)
        except OptionError as error:
            complaint = " ".join(printed().split())[:_LONGEST_COMPLAINT]
            raise OptionError(f"{error}. {complaint}".strip()) from None
        return printed()


def check_options(candidates: tuple[str, ...], options: Mapping[str, Any]) -> None:
    """Raise an OptionError unless one of the interior-point methods takes the options."""
    refusals = []
    for method in candidates if options else ():
        try:
            _log(method, interior.spelled_out(options))
        except OptionError as error:
            refusals.append(error)
        else:
            return
    if refusals:
        raise refusals[0]


def ipopt_has(linear_solver: str) -> bool:
    return _ipopt_has(linear_solver, os.environ.get("AMPLNL_IPOPT"))


@functools.cache
def _ipopt_has(linear_solver: str, _library: str | None) -> bool:
    try:
        _log("ipopt", {"linear_solver": linear_solver})
    except (OptionError, ImportError):
        return False
    return True


def ipopt_version() -> str:
    """Return Ipopt's version, from its log: only the latest have a function for it."""
    found = re.search(r"Ipopt version (\d+\.\d+\.\d+)", _log("ipopt", {"print_level": 5}))
    if found is None:
        raise ImportError("the Ipopt library does not give its version")
    return found[1]
