"""Every option that amplnl sets for a solver, in one table. The user's own options override it."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from amplnl._errors import EvaluationError
from amplnl._solvers.protocol import Preset, Solver, Task
from amplnl._wire import ask_numbers

_Value: TypeAlias = str | int | float

_IPOPT = ("ipopt",)
_INTERIOR = "ipopt", "pounce"
_BY_GRADIENT = "L-BFGS-B", "BFGS", "trust-ncg", "trust-krylov", "trust-exact"
_SCIPY = *_BY_GRADIENT, "trust-constr", "SLSQP", "Newton-CG"

# A solver's test is not the check's, so it aims this many times lower.
MARGIN = 100
_ITERATIONS = 3000  # Ipopt's default
_DEFAULT_RELAXATION, _LEAST_RELAXATION = 1e-8, 1e-12  # Ipopt's own, and some thousand roundings
_DEFAULT_COMPLEMENTARITY = 1e-4  # Ipopt's own
_MUMPS_DISSECTS_FROM = 10_000  # rows of the KKT matrix


class _Row(NamedTuple):
    preset: Preset
    solvers: tuple[str, ...]
    option: str
    value: _Value | Callable[[Task], _Value | None]  # a function may leave the option unset


def gradient_tolerance(task: Task) -> float:
    return task.tolerance / task.unit / MARGIN


def _value_tolerance(task: Task) -> float:
    """Near a minimum, a change in the objective goes with the square of the gradient."""
    return task.tolerance / task.unit * 1e-6


def _further_iterations(task: Task) -> int | None:
    return task.max_iterations and min(task.max_iterations, _ITERATIONS)


def _complementarity_tolerance(task: Task) -> float:
    """The check adds up the gaps of all bounds, relative to an objective guessed from the start."""
    problem, scale = task.problem, 1.0
    with contextlib.suppress(EvaluationError):
        scale = max(scale, abs(problem.obj(task.start.x)))
    return min(task.tolerance * scale / (problem.n + problem.m), _DEFAULT_COMPLEMENTARITY)


def _relaxation_within_domains(task: Task) -> float | None:
    """Return 0 if a bound is the edge of a domain, as 0 is for x**1.5."""
    problem, (lb, ub, _, _) = task.problem, task.bounds
    if not problem._basic_data().has_restricted_domain:
        return None
    edges = ask_numbers(problem, b"domain_bounds", lb.tobytes(), ub.tobytes())
    return 0.0 if len(edges) else None


def _amd_if_small(task: Task) -> int | None:
    return 0 if task.problem.n + task.problem.m < _MUMPS_DISSECTS_FROM else None


def _relaxation_for_steep_rows(task: Task) -> float | None:
    """Return a relaxation of the bounds that no row magnifies into a violation on the way back.

    A model with no interior needs the full relaxation, but has the original to fall back on.
    """
    problem = task.problem
    bounded = np.isfinite(task.bounds.lb) | np.isfinite(task.bounds.ub)
    if not (problem.m and bounded.any()):
        return None
    try:
        entries = problem.jac_values(task.start.x)[bounded[problem._jac_pattern().columns]]
    except EvaluationError:
        return None
    allowed = task.tolerance / 4 / max(1, abs(entries).max(initial=0))
    return max(allowed, _LEAST_RELAXATION) if allowed < _DEFAULT_RELAXATION else None


# A later row overrides an earlier one.
_TABLE = (
    # At the default tolerance, Ipopt's and pounce's tol is their own default.
    _Row(Preset.DEFAULT, _INTERIOR, "tol", gradient_tolerance),
    _Row(Preset.DEFAULT, _INTERIOR, "sb", "yes"),
    _Row(Preset.DEFAULT, _INTERIOR, "max_iter", _further_iterations),
    # These spare a second run after an answer that the check would reject.
    _Row(Preset.PROVISIONAL, _INTERIOR, "bound_relax_factor", _relaxation_for_steep_rows),
    _Row(Preset.CHECKED, _INTERIOR, "compl_inf_tol", _complementarity_tolerance),
    _Row(Preset.CHECKED, _INTERIOR, "bound_relax_factor", _relaxation_within_domains),
    # Ipopt still refines a step whose residual is large, which with our factorisation is rare.
    _Row(Preset.CHECKED, _IPOPT, "min_refinement_steps", 0),
    # MUMPS allocates for each factorisation, and Ipopt's margin of 1000% makes that fresh pages on
    # all but small models. Ipopt doubles a margin that proves too small.
    _Row(Preset.DEFAULT, _IPOPT, "mumps_mem_percent", 100),
    _Row(Preset.DEFAULT, _SCIPY, "maxiter", lambda task: _further_iterations(task) or _ITERATIONS),
    _Row(Preset.DEFAULT, _BY_GRADIENT, "gtol", gradient_tolerance),
    _Row(Preset.DEFAULT, ("L-BFGS-B",), "ftol", 0.0),
    _Row(Preset.DEFAULT, ("SLSQP",), "ftol", _value_tolerance),
    _Row(Preset.DEFAULT, ("Newton-CG", "trust-constr"), "xtol", _value_tolerance),
    # Its gtol can pass with the barrier still high, so a test of ours takes its place.
    _Row(Preset.DEFAULT, ("trust-constr",), "gtol", 0.0),
    _Row(
        Preset.DEFAULT, ("trust-constr",), "barrier_tol", lambda t: gradient_tolerance(t) / MARGIN
    ),
    # In the place of the ipopt executable, the log starts with Ipopt's banner.
    _Row(Preset.AS_SHIPPED, _IPOPT, "sb", "no"),
    # Without these, a solver begins by moving away from the solution that it was given.
    _Row(Preset.WARM_START, _INTERIOR, "warm_start_init_point", "yes"),
    _Row(Preset.WARM_START, _INTERIOR, "warm_start_bound_push", 1e-9),
    _Row(Preset.WARM_START, _INTERIOR, "warm_start_slack_bound_push", 1e-9),
    _Row(Preset.WARM_START, _INTERIOR, "warm_start_mult_bound_push", 1e-9),
    _Row(Preset.WARM_START, _INTERIOR, "mu_init", 1e-8),
    # The first barrier draws a point to the middle of its bounds, often the saddle just left.
    _Row(Preset.STAY_NEARBY, _INTERIOR, "mu_init", 1e-6),
    _Row(Preset.QUASI_NEWTON, _INTERIOR, "hessian_approximation", "limited-memory"),
    # The solver tests a scaled model with relaxed bounds, and the check tests the model as it is.
    _Row(Preset.STRICT, _INTERIOR, "constr_viol_tol", lambda task: task.tolerance / 10),
    _Row(Preset.STRICT, _INTERIOR, "compl_inf_tol", _complementarity_tolerance),
    _Row(Preset.STRICT, _INTERIOR, "dual_inf_tol", lambda task: task.tolerance),
    _Row(Preset.STRICT, _INTERIOR, "bound_relax_factor", 0.0),
    _Row(
        Preset.SCALED, _INTERIOR, "nlp_scaling_method", "user-scaling"
    ),  # with scaling.py's factors
    _Row(Preset.SCALED, _INTERIOR, "bound_relax_factor", 0.0),  # which is in the model's own units
    # Large values may be natural, or come from a trial step that the solver would take back.
    _Row(Preset.FAR_REACHING, _INTERIOR, "diverging_iterates_tol", 1e100),
    # It scales each matrix and pivots differently, so it rarely breaks down where ours does.
    _Row(Preset.MUMPS, _IPOPT, "linear_solver", "mumps"),
    # MUMPS keeps the scaling from its matching of the first matrix. Substitution makes the entries
    # depend more on the point, and that scaling then makes later matrices look singular.
    _Row(Preset.PRESOLVED, _IPOPT, "mumps_permuting_scaling", 0),
    _Row(Preset.PRESOLVED, _IPOPT, "mumps_pivot_order", _amd_if_small),  # better and sooner
    # Few solves take longer, and one that has lost its way should leave the time to the original.
    _Row(Preset.PROVISIONAL, _INTERIOR, "max_iter", 200),
)


@functools.cache
def _rows(solver: str, presets: frozenset[Preset]) -> list[_Row]:
    return [row for row in _TABLE if row.preset in presets and solver in row.solvers]


def preset_options(solver: str, task: Task) -> dict[str, Any]:
    """Return our options for a task, under the solver's own names."""
    options = {}
    for _, _, option, given in _rows(solver, task.presets):
        if (value := given(task) if callable(given) else given) is not None:
            options[option] = value
    return options


def has_effect(preset: Preset, solver: Solver) -> bool:
    """Tell whether a preset has an option for a solver that the user has left unset."""
    return any(row.option not in solver.options for row in _rows(solver.name, frozenset([preset])))
