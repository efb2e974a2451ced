"""The parts of a model that a continuous solver cannot honour."""

import numpy as np

from amplnl._compiled import CompiledProblem
from amplnl._loaded import remembered


@remembered
def describe(problem: CompiledProblem) -> str:
    """Return a phrase such as "2 integer variables", or "" for a continuous model."""
    metadata, sets = problem._basic_data(), 0
    if metadata.may_have_sets:
        # AMPL and Pyomo pass special ordered sets as suffixes, which number each variable's set.
        suffixes = problem.suffixes["var"]
        for name in {"sos", "sosno"}.intersection(suffixes):
            sets += int(np.count_nonzero(np.unique(suffixes[name])))
    counts = {
        "integer variable": metadata.integers,
        "complementarity condition": metadata.complementarity,
        "logical constraint": metadata.logical,
        "special ordered set": sets,
    }
    return ", ".join(f"{n} {what}{'s' * (n > 1)}" for what, n in counts.items() if n)


def refuse_unless_relaxed(problem: CompiledProblem, relax: bool) -> None:
    if not relax and (parts := describe(problem)):
        raise ValueError(
            f"the model has {parts}, which a continuous solver would ignore; "
            "set relax=True to solve the relaxation"
        )
