"""Loads the model of a request, and words the answer."""

import os
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

from amplnl import _options
from amplnl._errors import FormatWarning
from amplnl._problem import Problem
from amplnl._protocol.request import Request
from amplnl._solving import sol_file
from amplnl._solving.outcome import Outcome
from amplnl._source import Source


class Answer(NamedTuple):
    """What goes into a .sol file."""

    message: str
    code: int  # AMPL's solve_result_num
    outcome: Outcome | None = None
    notes: tuple[str, ...] = ()  # those lines of the message that say what had no effect

    def as_sol(self, problem: Problem) -> str:
        return sol_file.formatted(problem, self.code, self.message, self.outcome)


def load(source: Source, request: Request, libraries: Iterable[Any] = ()) -> Problem:
    """Compile a model, with the objective and the libraries that a request names."""
    listed = request.ampl_funclibs or os.environ.get("ampl_funclibs", "")  # noqa: SIM112
    paths = _options.library_paths(libraries) + _options.listed_paths(listed)
    options: dict[str, int | str] = {}
    if request.objno is not None:
        options = {"objective": request.objno - 1} if request.objno else {"no_objective": True}
    problem = Problem.__new__(Problem)
    try:
        messages = problem._load(source, options, paths)
    except ValueError as error:
        if "there is no objective" not in str(error):
            raise
        # That message counts from 0.
        raise ValueError(f"objno={request.objno}, but the model has fewer objectives") from None
    for message in messages:
        warnings.warn(message, FormatWarning, stacklevel=2)
    return problem
