"""Acts as a solver for AMPL and Pyomo: amplnl STUB -AMPL [key=value ...]"""

import os
import shlex

from amplnl import Error, Problem, Solution, __version__, multistart
from amplnl._cli import inputs
from amplnl._solving.solution import write_sol

_TRUTH = {1: True, "yes": True, 0: False, "no": False}


def _solve(problem: Problem, words: list[str]) -> Solution:
    options = inputs.read_options(shlex.split(os.environ.get("amplnl_options", "")))  # noqa: SIM112
    options |= inputs.read_options(words)
    options.pop("wantsol", None)  # -AMPL always writes the file
    if (relax := options.pop("relax", 0)) not in _TRUTH:
        raise ValueError(f"relax must be 0 or 1, not {relax!r}")
    settings = {
        "method": options.pop("method", "auto"),
        "tolerance": float(options.pop("tolerance")) if "tolerance" in options else None,
        "relax": _TRUTH[relax],
    }
    starts, seed = options.pop("starts", None), options.pop("seed", None)
    if starts is None:
        return problem.solve(options=options, **settings)
    return multistart(problem, starts, seed=seed, options=options, **settings)[0]


def run(stub: str, words: list[str]) -> int:
    """Write STUB.sol. The caller reads the outcome there, and only if the exit status is 0."""
    stub = stub.removesuffix(".nl")
    with Problem(stub + ".nl") as problem:
        try:
            solution = _solve(problem, words)
        except (Error, ImportError, TypeError, ValueError) as error:
            message = f"amplnl {__version__}: {error}"
            write_sol(problem, stub + ".sol", "failed", message, None)
        else:
            message = (
                f"amplnl {__version__} with {solution.method}: {solution.message}\n"
                f"{solution.iterations} iterations, objective {solution.objective:.15g}"
            )
            write_sol(problem, stub + ".sol", solution.status, message, solution)
    print(message)
    return 0
