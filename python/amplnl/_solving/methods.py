"""Chooses the methods of a solve."""

import warnings
from collections.abc import Mapping
from typing import Any

from amplnl._solving import ipopt, pounce, scipy_model, scipy_run
from amplnl._solving.outcome import Bounds

INTERIOR = {"ipopt": ipopt.run, "pounce": pounce.run}

# Options of SciPy's methods that Ipopt and pounce do not have.
SCIPY_OPTIONS = {"disp", *" ".join(scipy_run.OWN_OPTIONS.values()).split()}


def _automatic(bounds: Bounds, options: Mapping[str, Any]) -> tuple[str, ...]:
    scipys = scipy_run.suitable_methods(bounds)
    if not SCIPY_OPTIONS.isdisjoint(options):
        return scipys[:1]
    installed = ("ipopt",) * ipopt.is_installed(options) + ("pounce",) * pounce.is_installed()
    if installed and "linear_solver" in options:
        return installed[:1]  # pounce would put its own in the place of a missing one, in silence
    if installed:
        return installed + scipys[:1] * (scipy_run.is_small(bounds) and not options)
    if scipy_model.has_constraints(bounds) and not scipy_run.is_small(bounds):
        warnings.warn(
            "SciPy is slow on a model of this size, and often fails. "
            "For Ipopt and pounce: pip install 'amplnl[solve]'",
            stacklevel=6,  # the caller of Problem.solve
        )
    return scipys[: 1 if options else None]  # options are meant for one method


def choose(method: str, bounds: Bounds, options: Mapping[str, Any]) -> tuple[str, ...]:
    """Return the methods to try, in order."""
    name = str(method).lower()
    if name == "auto":
        return _automatic(bounds, options)
    if name == "ipopt" and not ipopt.is_installed(options):
        raise ipopt.missing()
    if name == "pounce" and not pounce.is_installed():
        raise pounce.missing()
    if name in INTERIOR:
        return (name,)
    return (scipy_model.fitting_method(bounds, method, others=("auto", *INTERIOR)),)
