"""The result of a solve, and its .sol file."""

from __future__ import annotations

import dataclasses
import math
import os
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from amplnl import _wire
from amplnl._arrays import Floats
from amplnl._compiled import CompiledProblem
from amplnl._display import markup
from amplnl._errors import FormatError
from amplnl._files import write_atomically
from amplnl._public import by_public_name
from amplnl._solving import discrete
from amplnl._solving.outcome import Bounds, Claim, Outcome, Status
from amplnl._solving.verify import TOLERANCE, multipliers_of, verify
from amplnl._source import StrPath

# AMPL's solve_result_num. Pyomo calls 100 to 199 optimal, so an unverified answer is a failure.
_CODES: dict[Status, int] = {
    "solved": 0,
    "infeasible": 200,
    "unbounded": 300,
    "limit": 400,
    "failed": 500,
    "unverified": 501,
}
_BY_HUNDREDS: dict[int, Status] = {
    -1: "solved",  # the file has no code
    0: "solved",
    1: "solved",
    2: "infeasible",
    3: "unbounded",
    4: "limit",
}
_VALUES_SHOWN = 10


class _Origin:
    """The problem that a solution answers, compiled again if it is needed after close()."""

    def __init__(self, problem: CompiledProblem) -> None:
        self._problem: CompiledProblem | None = problem
        # The state refers to the problem's bytes without copying them.
        self._kind, self._state = type(problem), problem._state()
        self._positions: dict[str, int] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {
            "_problem": None,
            "_positions": None,
            "_kind": by_public_name(self._kind),
        }

    def problem(self) -> CompiledProblem:
        if self._problem is None or self._problem._recipe is None:
            problem = self._kind.__new__(self._kind)
            problem.__setstate__(self._state)
            self._problem = problem
        return self._problem

    def position(self, name: str) -> int | NDArray[np.intp] | None:
        """Return where a variable is in x, or an array of variables, or None if it is not."""
        if self._positions is None:
            self._positions = {name: j for j, name in enumerate(self.problem().var_names)}
        if name in self._positions:
            return self._positions[name]
        return _array_positions(self._positions, name) if isinstance(name, str) else None


def _array_positions(positions: dict[str, int], name: str) -> NDArray[np.intp] | None:
    """Arrange the variables name[i,j,...] by their subscripts, if those are a grid of integers."""
    subscripted = re.compile(re.escape(name) + r"\[(-?\d+(?:,-?\d+)*)\]")
    found = {}
    for full_name, position in positions.items():
        if full_name.startswith(f"{name}["):
            if (match := subscripted.fullmatch(full_name)) is None:
                return None
            found[tuple(map(int, match[1].split(",")))] = position
    if len({len(subscripts) for subscripts in found}) != 1:
        return None
    shape = [max(axis) - min(axis) + 1 for axis in zip(*found, strict=True)]
    if math.prod(shape) != len(found):
        return None
    return np.reshape([found[subscripts] for subscripts in sorted(found)], shape)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Solution(Outcome):
    """Where a solver stopped, and what amplnl found there.

    ``solution["x[1]"]`` is a variable's value, and ``solution["x"]`` the array of all
    ``x[...]``. A Solution pickles, and stays usable after its Problem is closed.

    Attributes
    ----------
    x : ndarray, shape (n,)
        The point.
    y : ndarray, shape (m,)
        The change in the objective per unit rise of each row's bound; NaN if unknown.
    objective : float
        As the model wrote it, so a maximum is not negated.
    status : {"solved", "unverified", "infeasible", "unbounded", "limit", "failed"}
        "solved" if the point passes the check, and "unverified" if only the solver says so.
    message : str
        The solver's account.
    iterations : int
        Those of the method that gave the answer.
    violation : float
        The largest amount by which a constraint or a bound is violated.
    optimality : float
        The relative error in stationarity and complementarity.
    method : str or None
        The method that gave the answer. None for a solution read from a file.

    Examples
    --------
    >>> solution = amplnl.Problem(amplnl.example("hs071")).solve()
    >>> solution.success, round(solution["x[2]"], 3), round(solution.duals["product"], 3)
    (True, 4.743, 0.552)
    """

    method: str | None
    _origin: _Origin

    __iter__ = None  # or Python would iterate through __getitem__

    @property
    def success(self) -> bool:
        """Whether amplnl itself found the point feasible and stationary."""
        return self.status == "solved"

    @property
    def values(self) -> dict[str, float]:
        """The variables' values, by name."""
        return dict(zip(self._origin.problem().var_names, self.x.tolist(), strict=True))

    @property
    def duals(self) -> dict[str, float]:
        """The constraints' duals, by name."""
        return dict(zip(self._origin.problem().con_names, self.y.tolist(), strict=True))

    def __getitem__(self, name: str) -> Any:
        position = self._origin.position(name)
        if position is None:
            raise KeyError(name)
        return float(self.x[position]) if isinstance(position, int) else self.x[position]

    def __contains__(self, name: str) -> bool:
        return self._origin.position(name) is not None

    def __repr__(self) -> str:
        return f"<amplnl.Solution {self.status}, objective {self.objective:.7g}>"

    def _repr_html_(self) -> str:
        rows = [
            ("objective", f"{self.objective:.10g}"),
            ("violation", f"{self.violation:.2g}"),
            ("method", f"{self.method}, {self.iterations:,} iterations"),
            ("message", " ".join(self.message.split())),
        ]
        if self.method is None:
            del rows[2]
        names, values = self._origin.problem().var_names, self.x[:_VALUES_SHOWN]
        rows += [(name, f"{value:.7g}") for name, value in zip(names, values, strict=False)]
        if len(names) > len(values):
            rows.append(("...", f"{len(names) - len(values):,} more"))
        return markup.table(f"Solution: {self.status}", rows)

    def write_sol(self, path: StrPath) -> None:
        """Write an AMPL .sol file.

        Parameters
        ----------
        path : str or path-like
            The file. A reader sees the old one or the whole new one.
        """
        write_sol(self._origin.problem(), path, self.status, self.message, self.x, self.y)


def solutions(
    problem: CompiledProblem, results: list[tuple[Outcome, str | None]]
) -> list[Solution]:
    origin = _Origin(problem)
    return [Solution(**vars(outcome), method=method, _origin=origin) for outcome, method in results]


def write_sol(
    problem: CompiledProblem, path: StrPath, status: Status, message: str, x: Floats, y: Floats
) -> None:
    # The format has no NaN, but lets either vector be left out.
    x_bytes, y_bytes = (b"" if np.isnan(values).any() else values.tobytes() for values in (x, y))
    text = _wire.ask(problem, "format_sol", x_bytes, y_bytes, message=message, code=_CODES[status])
    write_atomically(os.fsdecode(path), text.encode())


def read_sol(problem: CompiledProblem, path: StrPath) -> Solution:
    """Read any solver's text or binary .sol file, to check it or to pass it to solve as x0."""
    name = os.fsdecode(path)
    with open(name, "rb") as file:
        fields = _wire.ask(problem, "parse_sol", name.encode(errors="replace"), file.read())
    message = fields["message"].strip() or "The file has no message."
    if len(fields["x"]) != problem.n:
        error = FormatError(f"{name} holds no values of the variables: {message}")
        error.filename = name
        raise error
    multipliers = multipliers_of(problem, fields["y"]) if len(fields["y"]) == problem.m else None
    status = _BY_HUNDREDS.get(fields["code"] // 100, "failed")
    claim = Claim(fields["x"].copy(), multipliers, status, message)
    outcome = verify(problem, Bounds.of(problem), claim, TOLERANCE, refit=False)
    if outcome.status == "solved" and (parts := discrete.describe(problem)):
        message = f"{message} Not checked: {parts}."
        outcome = dataclasses.replace(outcome, status="unverified", message=message)
    return solutions(problem, [(outcome, None)])[0]
