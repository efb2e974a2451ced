"""Presents a model to Ipopt, through cyipopt, and runs it."""

import importlib
import numbers
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from amplnl import _point
from amplnl._arrays import Floats
from amplnl._compiled import CompiledProblem
from amplnl._errors import EvaluationError
from amplnl._solving import discrete
from amplnl._solving.outcome import Bounds, Claim, Status

_Result = TypeVar("_Result", float, Floats)
_Structure = tuple[NDArray[np.intp], NDArray[np.intp]]

# By Ipopt's ApplicationReturnStatus. Any other is a failure, in cyipopt's words.
_ENDINGS: dict[int, tuple[Status, str]] = {
    0: ("solved", "Converged to a locally optimal point."),
    1: ("solved", "Converged to Ipopt's acceptable level."),
    2: ("infeasible", "Converged to a point of local infeasibility."),
    4: ("unbounded", "The iterates diverge."),
    6: ("solved", "Found a feasible point of a square problem."),
    -1: ("limit", "Reached the limit on iterations."),
    -4: ("limit", "Reached the limit on processor time."),
    -5: ("limit", "Reached the limit on wall time."),
}
_INVALID_OPTION, _INVALID_NUMBER = -12, -13

# Without these, Ipopt begins by moving away from the solution that it was given.
_WARM_START = {
    "warm_start_init_point": "yes",
    "warm_start_bound_push": 1e-9,
    "warm_start_slack_bound_push": 1e-9,
    "warm_start_mult_bound_push": 1e-9,
    "mu_init": 1e-8,
}


def require() -> Any:
    """Return the cyipopt module."""
    try:
        return importlib.import_module("cyipopt")
    except ImportError as error:
        raise ImportError(f"Ipopt needs cyipopt: pip install 'amplnl[ipopt]' ({error})") from error


def is_installed() -> bool:
    try:
        require()
    except ImportError:
        return False
    return True


class _Callbacks:
    """The methods that cyipopt looks for."""

    def __init__(
        self, problem: CompiledProblem, checkpoint: Callable[[], None] = lambda: None
    ) -> None:
        self._problem, self._checkpoint = problem, checkpoint
        self._refusal: type[Exception] = require().CyIpoptEvaluationError
        # Ipopt's C interface refuses rows without a Jacobian entry.
        self._padded = problem.m > 0 and problem.jac_nnz == 0
        self.iterations = 0
        self.last_error = ""

    def _evaluate(self, evaluator: Callable[..., _Result], *arguments: object) -> _Result:
        try:
            return _point.finite(evaluator(*arguments))
        except EvaluationError as error:
            self.last_error = str(error)
            raise self._refusal(self.last_error) from error  # Ipopt then shortens its step

    def objective(self, x: Floats) -> float:
        return self._evaluate(self._problem.obj, x)

    def gradient(self, x: Floats) -> Floats:
        return self._evaluate(self._problem.grad, x)

    def constraints(self, x: Floats) -> Floats:
        return self._evaluate(self._problem.cons, x)

    def jacobian(self, x: Floats) -> Floats:
        return np.zeros(1) if self._padded else self._evaluate(self._problem.jac_values, x)

    def jacobianstructure(self) -> _Structure:
        corner = np.zeros(1, np.intp)
        return (corner, corner) if self._padded else self._problem.jac_structure()

    def hessian(self, x: Floats, y: Floats, obj_weight: float) -> Floats:
        return self._evaluate(self._problem.hess_values, x, y, obj_weight)

    def hessianstructure(self) -> _Structure:
        return self._problem.hess_structure()

    def intermediate(self, _mode: int, iteration: int, *_progress: float) -> None:
        self.iterations = iteration
        self._checkpoint()


class _FirstOrderCallbacks(_Callbacks):
    """For Ipopt's quasi-Newton mode, whose point is that the Hessian may be too large to build."""

    hessian = hessianstructure = None  # type: ignore[assignment]


def _create(problem: CompiledProblem, bounds: Bounds, callbacks: _Callbacks) -> Any:
    return require().Problem(problem.n, problem.m, callbacks, *bounds)


def to_cyipopt(problem: CompiledProblem, *, relax: bool) -> Any:
    """Return a cyipopt.Problem with Ipopt's default options."""
    discrete.refuse_unless_relaxed(problem, relax)
    return _create(problem, Bounds.of(problem), _Callbacks(problem))


def _set_option(solver: Any, name: str, value: object) -> None:
    # cyipopt goes by the exact type, but 10 is a fair way to write a real-valued option.
    spellings = [value]
    if isinstance(value, bool):
        spellings = ["yes" if value else "no"]
    elif isinstance(value, numbers.Integral):
        # Ipopt prints a complaint at a wrong guess, so the likelier type goes first.
        is_real = name.endswith(("tol", "time", "factor", "push", "frac", "init", "target"))
        spellings = [float(value), int(value)] if is_real else [int(value), float(value)]
    elif isinstance(value, numbers.Real):
        spellings = [float(value)]
    for spelling in spellings:
        try:
            solver.add_option(name, spelling)
        except (TypeError, OverflowError):
            continue
        return
    raise ValueError(f"Ipopt does not accept the option {name}={value!r}")


def run(
    problem: CompiledProblem,
    bounds: Bounds,
    x0: Floats,
    multipliers: Floats | None,
    options: Mapping[str, Any],
    tolerance: float,
    checkpoint: Callable[[], None],
) -> Claim:
    chosen = {"max_iter" if key == "maxiter" else key: value for key, value in options.items()}
    defaults: dict[str, object] = {
        "print_level": 0,
        "sb": "yes",  # no banner
        # Ipopt's main test is on a scaled model. These make it go on until the check can pass.
        "tol": tolerance / 100,
        "constr_viol_tol": tolerance / 10,
        "compl_inf_tol": tolerance / 10,
        "dual_inf_tol": tolerance,
        "bound_relax_factor": tolerance * 1e-4,
    }
    warm: dict[str, Floats] = {}
    if multipliers is not None:
        x0 = _point.usable_start(problem, x0, bounds.lb, bounds.ub)
        slope = problem.grad(x0) + problem.vjp(x0, multipliers)
        warm = {"lagrange": multipliers, "zl": np.maximum(slope, 0), "zu": np.maximum(-slope, 0)}
        defaults |= _WARM_START

    lists = {name: values.tolist() for name, values in warm.items()}  # older cyipopt needs lists
    first_order = chosen.get("hessian_approximation") == "limited-memory"
    callbacks = (_FirstOrderCallbacks if first_order else _Callbacks)(problem, checkpoint)
    solver = _create(problem, bounds, callbacks)
    try:
        for name, value in (defaults | chosen).items():
            _set_option(solver, name, value)
        x, info = solver.solve(x0, **lists)
    finally:
        solver.close()

    if info["status"] == _INVALID_OPTION:
        raise ValueError(f"Ipopt cannot run with the options {dict(options)}")
    status, message = _ENDINGS.get(info["status"]) or ("failed", info["status_msg"].decode())
    if info["status"] == _INVALID_NUMBER and callbacks.last_error:
        message = f"Stopped at an evaluation error: {callbacks.last_error}."
    return Claim(x, info["mult_g"], status, message, callbacks.iterations)
