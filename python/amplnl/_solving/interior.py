"""What Ipopt and pounce have in common: options, warm starts and return codes."""

import numbers
import os
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from amplnl import _point
from amplnl._arrays import Floats
from amplnl._compiled import CompiledProblem
from amplnl._solving.outcome import Bounds, Claim, Status

INVALID_OPTION, _INVALID_NUMBER = -12, -13

# By ApplicationReturnStatus.
_ENDINGS: dict[int, tuple[Status, str]] = {
    0: ("solved", "Converged."),
    1: ("solved", "Converged to the solver's acceptable level."),
    2: ("infeasible", "Converged to a point of local infeasibility."),
    3: ("failed", "The step became too small."),
    4: ("unbounded", "The iterates diverge."),
    6: ("solved", "Found a feasible point of a square problem."),
    -1: ("limit", "Reached the limit on iterations."),
    -2: ("failed", "The search for a more feasible point failed."),
    -3: ("failed", "No step could be computed."),
    -4: ("limit", "Reached the limit on processor time."),
    -5: ("limit", "Reached the limit on wall time."),
    -10: ("failed", "There are more equalities than free variables."),
    -11: ("failed", "The solver rejects the model as ill-defined."),
    _INVALID_NUMBER: ("failed", "A value or a derivative is not finite."),
    -102: ("failed", "The solver ran out of memory."),
}

# Without these, a solver begins by moving away from the solution that it was given.
_WARM_START = {
    "warm_start_init_point": "yes",
    "warm_start_bound_push": 1e-9,
    "warm_start_slack_bound_push": 1e-9,
    "warm_start_mult_bound_push": 1e-9,
    "mu_init": 1e-8,
}

# The first barrier draws a point to the middle of its bounds, which is often the saddle just left.
STAY_NEARBY = {"mu_init": 1e-6}
QUASI_NEWTON = {"hessian_approximation": "limited-memory"}
# On a degenerate model rounding decides whether a path gets stuck, and another often gets through.
OTHER_PATH = {"mu_strategy": "adaptive"}

# The endings of the options that take an integer.
_COUNTS = re.compile(
    r"(iters?|iter_max|levels?|lvl|trigger|steps|order|history|skipping|percent|resets|max_soc"
    r"|soc_method|index|variables|size|flag|nemin|amalgamation|[ln]page|maxstore|row_fill|threads"
    r"|corrections|option2?|iteration|^(mumps|wsmp)\w*_scaling)$"
)


class OptionError(ValueError):
    """A solver does not take the options."""


class Start(NamedTuple):
    """A point and, for a warm start, multipliers as a Claim has them."""

    x: Floats
    multipliers: Floats | None = None
    bound_multipliers: Floats | None = None
    # In their place a file's, of the lower and the upper bounds. The user's options go with those.
    sides: tuple[Floats, Floats] | None = None


def _plain(value: object) -> object:
    return os.fsdecode(value) if isinstance(value, bytes | os.PathLike) else value


def plain_options(options: Mapping[Any, Any]) -> dict[str, Any]:
    """Return options with text in place of the bytes that cyipopt allows, and of paths."""
    return {str(_plain(name)): _plain(value) for name, value in options.items()}


def spelled_out(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return options with Ipopt's name in place of SciPy's."""
    return {"max_iter" if name == "maxiter" else name: options[name] for name in options}


def settings(
    options: Mapping[str, Any], tolerance: float, start: Start, print_level: int = 0
) -> dict[str, Any]:
    """Return all the options to set. At the default tolerance, the algorithm's are the solver's."""
    defaults: dict[str, Any] = {"print_level": print_level, "sb": "yes", "tol": tolerance / 100}
    if "output_file" in options:
        defaults["file_print_level"] = options.get("print_level") or 5
    if start.multipliers is not None and start.sides is None:
        defaults |= _WARM_START
    return defaults | spelled_out(options)


def strict_options(tolerance: float) -> dict[str, float]:
    """Return options that close the gaps between the solver's test and the check.

    The solver tests a scaled model with widened bounds, and a steep row magnifies the way back.
    """
    return {
        "constr_viol_tol": tolerance / 10,
        "compl_inf_tol": tolerance / 10,
        "dual_inf_tol": tolerance,
        "bound_relax_factor": 0.0,
    }


def is_quasi_newton(options: Mapping[str, Any]) -> bool:
    return str(options.get("hessian_approximation")).lower() == "limited-memory"


def spellings(name: str, value: object) -> list[str | int | float]:
    """Return the forms in which a solver might take an option's value, the likeliest first."""
    if isinstance(value, bool | np.bool_):
        return ["yes" if value else "no"]
    if isinstance(value, str):
        return [value]
    if not isinstance(value, numbers.Real):
        return []
    if not (abs(real := float(value)) < 2**31 and real.is_integer()):
        return [real]
    # 10 is a fair way to write a real value, and 1e3 an integer. Ipopt complains of a wrong guess.
    return [int(real), real] if _COUNTS.search(name) else [real, int(real)]


def balancing(problem: CompiledProblem, x: Floats, multipliers: Floats) -> Floats:
    """Return the bound multipliers that make the Lagrangian stationary."""
    return -problem.grad(x) - problem.vjp(x, multipliers)


def starting_arrays(
    problem: CompiledProblem, bounds: Bounds, start: Start
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return new arrays of x and of the multipliers of rows, lower bounds and upper bounds."""
    x, y, z, sides = start
    if y is None:
        return x.copy(), np.zeros(problem.m), np.zeros(problem.n), np.zeros(problem.n)
    if sides is not None:
        return x.copy(), y.copy(), sides[0].copy(), sides[1].copy()
    x = _point.usable_start(problem, x, bounds.lb, bounds.ub)
    z = balancing(problem, x, y) if z is None else z
    return x, y.copy(), np.maximum(-z, 0), np.maximum(z, 0)


def claim(
    bounds: Bounds,
    end: Start,
    code: int,
    iterations: int,
    curvature_checked: bool,
    domain_error: BaseException | None,
) -> Claim:
    """Return what a solver's results claim."""
    status, message = _ENDINGS.get(code, ("failed", f"The solver stopped with code {code}."))
    if code == _INVALID_NUMBER and domain_error:
        message = f"Stopped at an evaluation error: {domain_error}."
    x = np.clip(end.x, bounds.lb, bounds.ub)  # the solvers widen the bounds
    # Not every version gives the multipliers of fixed variables.
    z = None if (bounds.lb == bounds.ub).any() else end.bound_multipliers
    return Claim(x, end.multipliers, status, message, iterations, z, curvature_checked, code=code)
