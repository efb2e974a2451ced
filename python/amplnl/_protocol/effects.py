"""Finds the suffixes and options of a request that have no effect, or that mean nothing."""

import os
from collections.abc import Mapping
from typing import Any

from amplnl._compiled import CompiledProblem
from amplnl._protocol import trial
from amplnl._solving import from_file, methods, scipy_run

_LINEAR_SOLVERS = "ma27", "ma57", "ma77", "ma86", "ma97", "pardiso", "pardisomkl", "spral", "wsmp"
_DISCRETE = "sos", "sosno", "ref", "sosref"  # a solve reports these as what it refuses or relaxes
_WARM = "ipopt_zL_in", "ipopt_zU_in"
_RESULTS = "ipopt_zL_out", "ipopt_zU_out", "rc", "sstatus"  # AMPL sends back what it was last given
# Options that choose how a log looks, which a model can carry from one method to another.
_OF_THE_LOG = "print_level", "sb"


def _sentence(names: list[str], ending: str) -> list[str]:
    return [f"{', '.join(names)}: no effect {ending}."] if names else []


def of_suffixes(problem: CompiledProblem, method: str, options: Mapping[str, Any]) -> list[str]:
    """Return sentences on the data in a file that a method has not used."""
    kinds = problem.suffixes.values()
    given = {name for named in kinds for name in named if named[name].any()}
    starts = ["the starting duals"] * bool(problem.y0.any()) + sorted(given.intersection(_WARM))
    scales = sorted(given & {from_file.SCALING})
    notes = _sentence(sorted(given - {*starts, *scales, *_DISCRETE, *_RESULTS}), "as a suffix")
    if method not in methods.INTERIOR:
        return notes + _sentence(scales + starts, f"with {method}")
    if not from_file.is_scaled(options):
        notes += _sentence(scales, "without nlp_scaling_method=user-scaling")
    elif not scales:
        notes += _sentence(
            ["user-scaling"], f"but to turn scaling off, without {from_file.SCALING}"
        )
    elif any(min(named.get(from_file.SCALING, ()), default=0) < 0 for named in kinds):
        notes += _sentence(scales, "where it is negative")
    if not from_file.is_warm(options):
        notes += _sentence(starts, "without warm_start_init_point=yes")
    return notes


def of_options(options: Mapping[str, Any]) -> list[str]:
    """Return sentences on the options that an interior-point method takes, but to no end."""
    notes = []
    if (file := options.get("option_file_name")) and not os.path.isfile(file):
        notes += _sentence(["option_file_name"], f"without a file {file}")
    strays = str(options.get("honor_original_bounds")).lower() in ("no", "false")
    if strays and options.get("bound_relax_factor") != 0:
        notes += _sentence(["honor_original_bounds=no"], "as the answer is moved into its bounds")
    return notes


def drop_missing_linear_solver(method: str, options: dict[str, Any]) -> list[str]:
    """Remove the options for a linear solver that the method does not have, and say so."""
    wanted = str(options.get("linear_solver", "")).lower()
    notes = []
    if wanted in _LINEAR_SOLVERS and not (method != "pounce" and trial.ipopt_has(wanted)):
        del options["linear_solver"]
        notes.append(f"There is no linear solver {wanted} here, so the default one is used.")
    others = tuple(f"{name}_" for name in _LINEAR_SOLVERS if notes or name != wanted)
    idle = [name for name in options if name.startswith(others)]
    for name in idle:
        del options[name]
    return notes + _sentence(idle, "with this linear solver")


def drop_idle_for_scipy(method: str, options: dict[str, Any]) -> list[str]:
    """Remove the options that one of SciPy's methods would ignore. Those of none are an error."""
    idle = [name for name in options if not scipy_run.takes(method, name)]
    if unknown := [name for name in idle if name not in (*methods.SCIPY_OPTIONS, *_OF_THE_LOG)]:
        raise ValueError(f"{method} does not know the keyword {', '.join(unknown)}")
    for name in idle:
        del options[name]
    return _sentence(idle, f"with {method}")
