"""Runs Ipopt through its C interface. The callbacks are in pyext/ipopt.c."""

import itertools
import os
import re
import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from amplnl import _core
from amplnl._compiled import CompiledProblem
from amplnl._solving import from_file, interior, ipopt_library
from amplnl._solving.interior import OptionError, Start
from amplnl._solving.ipopt_library import Library
from amplnl._solving.monitor import Monitor
from amplnl._solving.outcome import Bounds, Claim

*_EVALUATORS, _AFTER_ITERATION = _core.ipopt_callbacks()
# Ipopt still refines a step whose residual is large. This spares the others a second back-solve.
_DEFAULTS = {"min_refinement_steps": 0}
# MUMPS gets its workspace anew for each factorisation. Ipopt's margin of 1000% makes that fresh
# pages from the system on all but small models, and Ipopt doubles a margin that proves too small.
_MUMPS_DEFAULTS = {"mumps_mem_percent": 100}
# MUMPS keeps the scaling that comes with its matching of the first matrix. Substitution makes the
# entries depend more on the point, and that scaling then makes later matrices look singular.
_MUMPS_PRESOLVED = {"mumps_permuting_scaling": 0}
# Below the size from which it dissects, MUMPS orders such a problem better and sooner by AMD.
_AMD, _AMD_BELOW = {"mumps_pivot_order": 0}, 10_000
_COMMENT_OR_WORD = re.compile(r'#.*|"([^"]*)"|(\S+)')


def options_file(options: Mapping[str, Any]) -> tuple[str, dict[str, str]]:
    """Return the name and the options of the file that Ipopt will read."""
    name = str(options.get("option_file_name", "ipopt.opt"))
    if not os.path.isfile(name) or not os.access(name, os.R_OK):
        return name, {}
    with open(name, errors="replace") as file:
        words = [
            word[word.lastindex]
            for word in _COMMENT_OR_WORD.finditer(file.read())
            if word.lastindex
        ]
    written: dict[str, str] = {}
    for key, text in itertools.zip_longest(words[::2], words[1::2], fillvalue=""):
        written.setdefault(key.lower(), text)  # Ipopt keeps the first of several
    return name, written


def with_file(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that will hold."""
    return {**options, **options_file(options)[1]}


def _differs(written: str, value: object) -> bool:
    forms = interior.spellings("", value)
    try:
        return float(written.lower().replace("d", "e")) not in forms
    except ValueError:
        return written not in forms


def note_on_file(options: Mapping[str, Any]) -> str:
    """Return a sentence on the options file, if there is one: it is easily forgotten."""
    name, written = options_file(options)
    given = interior.spelled_out(options)
    overridden = [key for key in given if key in written and _differs(written[key], given[key])]
    if overridden:
        return f"{name} overrides the options given for {', '.join(overridden)}."
    return f"{name} sets {', '.join(written)}." if written else ""


def _libraries(options: Mapping[str, Any]) -> Iterator[Library]:
    """Give the best library, and the others too if a linear solver may be missing from it."""
    wanted = with_file(options).get("linear_solver", "mumps")
    is_special = str(wanted).lower() != "mumps"
    for library in ipopt_library.libraries(own_first=is_special):
        yield library
        if not is_special:
            return


def is_installed(options: Mapping[str, Any]) -> bool:
    return any(_libraries(options))


def needs_padding(problem: CompiledProblem) -> bool:
    """Tell whether the C interface would refuse the model, for rows without a Jacobian entry."""
    return problem.m > 0 and problem.jac_nnz == 0


def jacobian_structure(problem: CompiledProblem) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    corner = np.zeros(1, np.intp)
    return (corner, corner) if needs_padding(problem) else problem.jac_structure()


def _as_file_name(text: str) -> bytes:
    """Encode a text as fopen expects it."""
    return text.encode("mbcs") if sys.platform == "win32" else os.fsencode(text)


def _set_option(library: Library, solver: int, name: str, value: object) -> None:
    for form in interior.spellings(name, value):
        if isinstance(form, str):
            accepted = library.set_text(solver, name.encode(), _as_file_name(form))
        else:
            setter = library.set_integer if isinstance(form, int) else library.set_real
            accepted = setter(solver, name.encode(), form)
        if accepted:
            return
    raise OptionError(f"Ipopt does not accept the option {name}={value!r}")


def _run_with(
    library: Library,
    problem: CompiledProblem,
    bounds: Bounds,
    start: Start,
    settings: Mapping[str, Any],
    monitor: Monitor,
) -> Claim:
    # The point of the quasi-Newton mode is that the Hessian may be too large to build.
    holding = with_file(settings)
    exact = not interior.is_quasi_newton(holding)
    jacobian = np.array(jacobian_structure(problem), np.intc)
    hessian = np.array(problem.hess_structure() if exact else ((), ()), np.intc)
    structures = jacobian, hessian, problem.jac_nnz
    x, y, z_lower, z_upper = interior.starting_arrays(problem, bounds, start)
    iterate = x.copy()

    lb, ub, cl, cu = (side.tobytes() for side in bounds)
    sizes = jacobian.shape[1], hessian.shape[1]
    solver = library.create(problem.n, lb, ub, problem.m, cl, cu, *sizes, 0, *_EVALUATORS)
    if not solver:
        return Claim(x, None, "failed", "Ipopt cannot take a model of this size.")
    try:
        library.set_callback(solver, _AFTER_ITERATION)
        defaults = _DEFAULTS | (_MUMPS_DEFAULTS if library.has_mumps else {})
        if library.has_mumps and problem._open_recipe().presolves:
            defaults |= _MUMPS_PRESOLVED | (_AMD if problem.n + problem.m < _AMD_BELOW else {})
        for name, value in {**defaults, **settings}.items():
            _set_option(library, solver, name, value)
        if from_file.is_scaled(holding):
            objective, variables, rows = from_file.scaling(problem)
            library.set_scaling(solver, objective, variables.tobytes(), rows.tobytes())
    except BaseException:
        library.free(solver)
        raise
    code, iterations, plain_step, waited, domain_error = _core.run_ipopt(
        problem,
        (library.solve_address, library.free_address, solver),
        structures,
        (x, y, z_lower, z_upper, iterate),
        lambda iteration, waited: monitor.goes_on(iteration, iterate, waited),
        monitor.interval,
        # The wait for Ipopt's own lock cannot be measured, and so not left out of a limit.
        not library.is_thread_safe or monitor.limits_wall_time,
        monitor.halts,
    )
    monitor.excuse(waited)
    if code == interior.INVALID_OPTION:
        raise OptionError(f"Ipopt cannot run with the options {dict(settings)}")
    # After an error Ipopt may leave the arrays as they were.
    end = Start(iterate) if code <= -10 else Start(x, y, z_upper - z_lower)
    return interior.claim(bounds, end, code, iterations, exact and plain_step, domain_error)


def run(
    problem: CompiledProblem,
    bounds: Bounds,
    start: Start,
    settings: Mapping[str, Any],
    monitor: Monitor,
) -> Claim:
    """Solve with the first library that takes the options."""
    refusals = []
    for library in _libraries(settings):
        try:
            with ipopt_library.sharing_output():
                return _run_with(library, problem, bounds, start, settings, monitor)
        except OptionError as error:
            refusals.append(error)
    raise refusals[0] if refusals else missing()


def missing() -> ImportError:
    return ImportError("no Ipopt library was found: pip install 'amplnl[solve]'")
