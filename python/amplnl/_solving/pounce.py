"""Runs pounce. It holds the GIL only for callbacks, so they do as little as they can."""

import functools
import importlib
import importlib.util
import math
import os
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from amplnl._arrays import Floats
from amplnl._compiled import CompiledProblem
from amplnl._core import guard
from amplnl._errors import EvaluationError
from amplnl._solving import from_file, interior
from amplnl._solving.interior import OptionError, Start
from amplnl._solving.monitor import Monitor
from amplnl._solving.outcome import Bounds, Claim


@functools.cache
def is_installed() -> bool:
    return importlib.util.find_spec("pounce") is not None


def missing() -> ImportError:
    return ImportError("pounce is not installed: pip install 'amplnl[solve]'")


@functools.cache
def _pounce() -> Any:
    """Import pounce, with two settings for which it has no options."""
    # Its pool would spread each factorisation over all cores, at the expense of other solves and
    # out of sight of max_cpu_time.
    os.environ.setdefault("FERAL_PARALLEL", "0")
    if "RUST_LOG" in os.environ:
        return importlib.import_module("pounce")
    os.environ["RUST_LOG"] = "error"  # read on import; it would print notes whatever print_level is
    try:
        return importlib.import_module("pounce")
    finally:
        os.environ.pop("RUST_LOG", None)


class _Run:
    """What the callbacks of one run have seen."""

    def __init__(self, problem: CompiledProblem, x: Floats, monitor: Monitor) -> None:
        self._problem, self._monitor = problem, monitor
        self._iterate = x  # the last point with derivatives; trial points need none
        self._errors: list[BaseException] = []
        self.domain_error: BaseException | None = None
        self.plain_step = False

    def callbacks(self, exact: bool) -> SimpleNamespace:
        problem, errors = self._problem, self._errors

        def undefined(size: int) -> Floats:
            return np.broadcast_to(math.nan, size)  # at which pounce shortens its step

        # Asked for here, since pounce would put any failure in its own words.
        jacobian = problem.jac_structure()
        callbacks = SimpleNamespace(
            objective=guard(problem.obj, math.nan, errors),
            gradient=guard(self._gradient, undefined(problem.n), errors),
            constraints=guard(problem.cons, undefined(problem.m), errors),
            jacobian=guard(self._jacobian, undefined(problem.jac_nnz), errors),
            jacobianstructure=lambda: jacobian,
            intermediate=guard(self._goes_on, False, errors),
        )
        if exact:
            hessian = problem.hess_structure()
            callbacks.hessian = guard(problem.hess_values, undefined(problem.hess_nnz), errors)
            callbacks.hessianstructure = lambda: hessian
        return callbacks

    def _gradient(self, x: Floats) -> Floats:
        self._iterate = x
        return self._problem.grad(x)

    def _jacobian(self, x: Floats) -> Floats:
        self._iterate = x
        return self._problem.jac_values(x)

    def _goes_on(
        self, *, alg_mod: int, iter_count: int, regularization_size: float, **_: float
    ) -> bool:
        self.plain_step = iter_count > 0 and alg_mod == 0 and regularization_size == 0
        self.raise_unless_domain_errors()
        if iter_count > 0:
            self.domain_error = None
        return self._monitor.goes_on(iter_count, self._iterate)

    def raise_unless_domain_errors(self) -> None:
        """Raise the first exception that is not the model's, such as Ctrl-C."""
        for error in self._errors:
            if self._monitor.halts or not isinstance(error, EvaluationError):
                raise error
            # The first since a step: later ones are at points that were tried in its place.
            self.domain_error = self.domain_error or error
        self._errors.clear()


def _solve(
    solver: Any, settings: Mapping[str, Any], arrays: tuple[Floats, ...]
) -> tuple[Floats, dict[str, Any]]:
    """Solve, trying each spelling of an option: pounce looks at them only as it starts."""
    forms = {name: interior.spellings(name, value) for name, value in settings.items()}
    none_set = solver.options_snapshot()
    while True:
        solver.restore_options(none_set)
        for name, left in forms.items():
            if not left:
                raise OptionError(f"pounce does not accept the option {name}={settings[name]!r}")
            solver.add_option(name, left[0])
        try:
            x, info = solver.solve(*arrays)
        except RuntimeError as error:
            refused = [name for name in forms if str(error).startswith(f"option {name}=")]
            if not refused:
                raise
            del forms[refused[0]][0]
        else:
            return x, info


def run(
    problem: CompiledProblem,
    bounds: Bounds,
    start: Start,
    settings: Mapping[str, Any],
    monitor: Monitor,
) -> Claim:
    exact = not interior.is_quasi_newton(settings)
    arrays = interior.starting_arrays(problem, bounds, start)
    seen = _Run(problem, arrays[0], monitor)
    with monitor.off_the_clock():
        pounce = _pounce()
    solver = pounce.Problem(problem.n, problem.m, seen.callbacks(exact), *bounds)
    if from_file.is_scaled(settings):
        solver.set_problem_scaling(*from_file.scaling(problem))
    x, info = _solve(solver, settings, arrays[: 1 if start.multipliers is None else None])
    seen.raise_unless_domain_errors()
    if info["status"] == interior.INVALID_OPTION:
        raise OptionError(f"pounce cannot run with the options {dict(settings)}")
    end = Start(x, info["mult_g"], info["mult_x_U"] - info["mult_x_L"])
    checked = exact and seen.plain_step
    return interior.claim(
        bounds, end, info["status"], info["iter_count"], checked, seen.domain_error
    )
