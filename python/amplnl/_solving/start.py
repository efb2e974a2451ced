"""One start of many, solved alike wherever it runs."""

import sys
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from amplnl._arrays import Floats
from amplnl._compiled import CompiledProblem
from amplnl._solving import blas
from amplnl._solving.outcome import Outcome
from amplnl._solving.plan import Plan
from amplnl._solving.solve import follow_plan

Result: TypeAlias = tuple[Outcome, str] | Exception


class Abandoned(Exception):
    """Ends a solve whose result nobody waits for."""


class Warned(NamedTuple):
    """A warning, in the order of the arguments of `warnings.warn_explicit`."""

    text: str
    category: type[Warning]
    filename: str
    line: int
    module: str


class Report(NamedTuple):
    """The result of a start, and what another process would have said on the way."""

    result: Result
    printed: str = ""
    complained: str = ""
    warned: tuple[Warned, ...] = ()

    def deliver(self, registry: dict[Any, Any]) -> Result:
        """Say it here, and return the result. `registry` remembers the warnings shown."""
        for stream, text in (sys.stdout, self.printed), (sys.stderr, self.complained):
            if text:
                print(text, end="", file=stream, flush=True)
        try:
            for warning in self.warned:
                warnings.warn_explicit(*warning, registry)
        except Warning as error:  # a filter would have ended the start here too
            return error
        return self.result


def solve_start(
    problem: CompiledProblem,
    plan: Plan,
    start: Floats,
    checkpoint: Callable[[], None] | None = None,
) -> Result:
    # NumPy's defaults, which a worker has whatever the caller has set.
    with blas.one_thread(), np.errstate(all="warn", under="ignore"):
        try:
            return follow_plan(problem, plan, start, checkpoint=checkpoint)
        except Exception as error:
            return error
