"""Decides whether a solve starts on a presolved problem, and with which options."""

from typing import Any

import numpy as np

from amplnl._arrays import Floats
from amplnl._compiled import CompiledProblem, Presolving
from amplnl._errors import EvaluationError, LimitError
from amplnl._solving.outcome import Bounds
from amplnl._solving.plan import Plan
from amplnl._solving.reduction import Reduction

# A second problem must be compiled, which a solver repays only if it is spared so many variables
# and rows, and such a share of them.
_LEAST_REMOVED, _LEAST_SHARE = 40, 0.1
# From this near to a root, Newton's method ends before it has repaid anything.
_NEARLY_SOLVED = 1e-3
# Few solves take longer, and one that has lost its way should leave the time to the original.
_PATIENCE = {"max_iter": 500}
# With the original to fall back on, Ipopt need not check its steps' residuals, nor factorise once
# more for the first multipliers.
_HASTE = {"fast_step_computation": "yes", "constr_mult_init_max": 0.0}
_DEFAULT_RELAXATION, _LEAST_RELAXATION = 1e-8, 1e-12


def _is_nearly_solved(problem: CompiledProblem, bounds: Bounds, x: Floats) -> bool:
    """Tell whether x nearly solves a square system, as in an initialised flowsheet."""
    equal = bounds.cl == bounds.cu
    if np.count_nonzero(equal) != np.count_nonzero(bounds.lb < bounds.ub):
        return False
    try:
        misses = (problem.cons(x) - bounds.cl)[equal]
    except EvaluationError:
        return False
    return bool((abs(misses) <= _NEARLY_SOLVED * np.maximum(1, abs(bounds.cl[equal]))).all())


def _is_worthwhile(reduction: Reduction) -> bool:
    before = len(reduction.var_fates) + len(reduction.row_fates)
    removed = before - len(reduction.variables) - len(reduction.rows)
    return removed >= max(_LEAST_REMOVED, _LEAST_SHARE * before) or reduction.mends_degeneracy()


def _remembered(problem: CompiledProblem, bounds: Bounds, tolerance: float) -> Reduction:
    """Return a reduction, which the problem keeps for further solves with the same bounds."""
    last = problem._remembered.get(Reduction)
    if not (isinstance(last, Reduction) and last.request == Presolving.of(bounds, tolerance)):
        problem._remembered[Reduction] = last = Reduction(problem, bounds, tolerance)
    return last


def choose(problem: CompiledProblem, plan: Plan, x0: Floats, tolerance: float) -> Reduction | None:
    """Return the reduction to try first, if any."""
    is_free = plan.presolve == "auto"
    if not plan.presolve or (
        is_free and (not problem.m or _is_nearly_solved(problem, plan.bounds, x0))
    ):
        return None
    try:
        reduction = _remembered(problem, plan.bounds, min(tolerance, 0.5))
    except LimitError:
        return None
    return reduction if not is_free or reduction.conflict or _is_worthwhile(reduction) else None


def first_options(
    method: str, smaller: CompiledProblem, x: Floats, tolerance: float
) -> dict[str, Any]:
    """Return the options of an interior-point solver for its one run on a presolved problem."""
    return {
        **_PATIENCE,
        **(_HASTE if method == "ipopt" else {}),
        **_widening(smaller, x, tolerance),
    }


def _widening(smaller: CompiledProblem, x: Floats, tolerance: float) -> dict[str, float]:
    """Return an option that spares the solver a second run.

    It widens the bounds, and a steep row magnifies the way back into a violation. A model with no
    room inside its bounds needs the full width, but has the original to fall back on.
    """
    bounded = np.isfinite(smaller.lb) | np.isfinite(smaller.ub)
    if not (smaller.m and bounded.any()):
        return {}
    try:
        slopes = smaller.jac_values(x)[bounded[smaller._jac_pattern().columns]]
    except EvaluationError:
        return {}
    allowed = tolerance / 4 / max(1, abs(slopes).max(initial=0))
    if not allowed < _DEFAULT_RELAXATION:
        return {}
    return {"bound_relax_factor": max(allowed, _LEAST_RELAXATION)}
