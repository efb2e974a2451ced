"""Runs one of SciPy's methods."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from amplnl._arrays import Floats
from amplnl._compiled import CompiledProblem
from amplnl._errors import ClosedError
from amplnl._solving import scipy_model
from amplnl._solving.monitor import Monitor
from amplnl._solving.outcome import Bounds, Claim, Status

_LARGEST_DENSE = 500  # variables or rows; the dense methods' work grows with the cube
_ITERATIONS = 3000  # as in Ipopt
_DIVERGED = 1e20  # as in Ipopt

# The methods' own codes for having reached a limit.
_LIMIT_CODES = {"trust-constr": 0, "SLSQP": 9}

_OF_TRUST_REGIONS = "gtol eta initial_trust_radius max_trust_radius inexact subproblem_maxiter"
OWN_OPTIONS = {
    "trust-constr": "gtol xtol barrier_tol verbose sparse_jacobian factorization_method "
    "initial_tr_radius initial_constr_penalty initial_barrier_parameter initial_barrier_tolerance",
    "SLSQP": "ftol iprint eps",
    "L-BFGS-B": "ftol gtol iprint eps maxcor maxfun maxls",
    "BFGS": "gtol eps norm xrtol c1 c2",
    "Newton-CG": "xtol eps c1 c2",
    "trust-ncg": _OF_TRUST_REGIONS,
}


def takes(method: str, option: str) -> bool:
    own = OWN_OPTIONS.get(method, _OF_TRUST_REGIONS)
    return option in ("maxiter", "max_iter", "tol", "disp") or option in own.split()


def is_small(bounds: Bounds) -> bool:
    return max(len(bounds.lb), len(bounds.cl)) <= _LARGEST_DENSE


def suitable_methods(bounds: Bounds) -> tuple[str, ...]:
    """Return the methods that suit a model, in the order in which to try them."""
    small = is_small(bounds)
    if scipy_model.has_constraints(bounds):
        dense = small and not scipy_model.is_overdetermined(bounds)
        return ("SLSQP", "trust-constr") if dense else ("trust-constr",)
    if scipy_model.has_bounds(bounds):
        return "L-BFGS-B", "trust-constr"
    return "trust-exact" if small else "trust-ncg", "L-BFGS-B"


def _stopping_rules(method: str, tolerance: float) -> dict[str, float]:
    """Return options that keep a method going until its answer can pass the check."""
    fine, finest = tolerance / 100, tolerance * 1e-6
    rules: dict[str, dict[str, float]] = {
        # Its gtol can pass with the barrier still high, so _has_converged takes its place.
        "trust-constr": {"gtol": 0.0, "xtol": finest, "barrier_tol": fine / 100},
        "SLSQP": {"ftol": finest},
        "L-BFGS-B": {"ftol": 0.0, "gtol": fine},
        "Newton-CG": {"xtol": finest},
    }
    return rules.get(method, {"gtol": fine})


def _has_converged(state: Any, tolerance: float) -> bool:
    errors = state.optimality, state.constr_violation, state.get("barrier_parameter", 0)
    return all(error < tolerance / 100 for error in errors)


def run(
    problem: CompiledProblem,
    bounds: Bounds,
    method: str,
    x0: Floats,
    options: Mapping[str, Any],
    tolerance: float,
    monitor: Monitor,
    *,
    log: bool,
) -> Claim:
    with monitor.off_the_clock():
        from scipy.optimize import minimize

    kwargs = scipy_model.keywords(problem, bounds, method, x0)
    chosen = {"maxiter" if key == "max_iter" else key: value for key, value in options.items()}
    tol = chosen.pop("tol", None)
    defaults = _stopping_rules(method, tolerance) if tol is None else {}
    own_test = method == "trust-constr" and tol is None and "gtol" not in chosen
    latest, iterations = kwargs["x0"], 0

    def note_iterate(x: Floats, state: Any = None) -> bool:
        nonlocal latest, iterations
        latest, iterations = x.copy(), iterations + 1
        if log:
            monitor.print_iterate(iterations, latest)
        if not monitor.goes_on(iterations, latest):
            raise _Stopped
        if abs(x).max() > _DIVERGED:
            raise _Diverged
        # Only trust-constr passes a state, and only it stops when its callback returns True.
        return own_test and _has_converged(state, tolerance)

    kwargs |= {
        "tol": tol,
        "options": {"maxiter": _ITERATIONS, **defaults, **chosen},
        "callback": note_iterate,
    }
    try:
        with np.errstate(all="ignore"):  # the line searches do arithmetic on an infinite objective
            result = minimize(**kwargs)
    except _Stopped:
        return Claim(np.clip(latest, bounds.lb, bounds.ub), None, "limit", "", iterations)
    except _Diverged:
        return Claim(latest, None, "unbounded", "The iterates diverge.", iterations)
    except ClosedError:
        raise
    except (ValueError, ArithmeticError, RuntimeError) as error:
        # How SciPy's linear algebra reports a singular or overflowing system.
        return Claim(latest, None, "failed", f"{type(error).__name__}: {error}", iterations)

    status: Status = "solved" if result.success else "failed"
    if not result.success and result.get("status") == _LIMIT_CODES.get(method, 1):
        status = "limit"
    message, multipliers, bound_multipliers = str(result.message), None, None
    if own_test and status != "limit":
        status, message = "failed", "The step became too small."
        if _has_converged(result, tolerance):
            status, message = "solved", "Converged."
    if method == "trust-constr":
        multipliers = np.zeros(problem.m)
        for (rows, _), values in zip(
            scipy_model.row_groups(problem, bounds), result["v"], strict=False
        ):
            multipliers[rows] = values
        bound_multipliers = result["v"][-1] if "bounds" in kwargs else np.zeros(problem.n)
    # trust-constr meets the bounds only in the limit.
    x = np.clip(result.x, bounds.lb, bounds.ub)
    return Claim(
        x, multipliers, status, message, int(result.get("nit", iterations)), bound_multipliers
    )


class _Diverged(Exception):
    """Leaves minimize from its callback."""


class _Stopped(Exception):
    """Leaves minimize at the monitor's word."""
