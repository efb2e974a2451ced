"""A presolved problem, and the postsolve of its points and multipliers."""

from __future__ import annotations

import enum

import numpy as np

from amplnl._arrays import Floats, Indices
from amplnl._bounds import Bounds
from amplnl._compiled import CompiledProblem
from amplnl._diagnosis.conflict import Conflict
from amplnl._errors import EvaluationError
from amplnl._loaded import Presolving
from amplnl._solvers import interior
from amplnl._solvers.ending import Ending
from amplnl._solvers.protocol import SolverResult, Start
from amplnl._wire import ask_numbers

_OUTWEIGHING = 2.0**100  # beside multipliers that are so much larger, the objective rounds away


class Fate(enum.IntEnum):
    """What has become of a variable or a row, numbered as in gocore."""

    KEPT, FIXED, UNUSED, CONSTANT, BOUND, DEPENDENT, IDLE, PAIRED, AGGREGATED = range(9)


# A table by fate, which an array of fates can index.
_IS_REDUNDANT = np.isin(list(Fate), [Fate.CONSTANT, Fate.DEPENDENT, Fate.IDLE])


class Reduction:
    """Presolves a problem under some bounds. It keeps no reference to that problem.

    A smaller problem of the default `kind` is hidden from the user, so its errors name the
    original's rows.
    """

    def __init__(
        self,
        original: CompiledProblem,
        bounds: Bounds,
        tolerance: float,
        kind: type[CompiledProblem] = CompiledProblem,
    ) -> None:
        self.request = Presolving.of(bounds, tolerance, blames_original=kind is CompiledProblem)
        self.parameters = original._open_recipe().values
        self.problem, found = kind._from_presolve(original, self.request)
        self.variables: Indices = found["variables"]
        self.rows: Indices = found["rows"]
        self.var_fates, self.row_fates = found["var_fates"], found["row_fates"]
        self.conflict: Conflict | None = None
        if found["conflict"]:
            rows, variables = (tuple(each.tolist()) for each in found["conflict"])
            self.conflict = Conflict(rows, variables, is_proved=True)
        self._original_bounds = bounds

    def mends_degeneracy(self) -> bool:
        """Tell whether an equality has gone that would have made the KKT matrix singular."""
        *_, cl, cu = self._original_bounds
        return bool((_IS_REDUNDANT[self.row_fates] & (cl == cu)).any())

    def describe_conflict(self, original: CompiledProblem) -> str:
        """Return a sentence on the proof of infeasibility, or "" if there is none."""
        return f"No point meets {self.conflict.in_words(original)}." if self.conflict else ""

    def reduced_start(self, start: Start) -> Start:
        """Return the smaller problem's start. Bounds have moved, so their multipliers are new."""
        x, y = start.x[self.variables], start.multipliers
        reduced = Start(x, None if y is None else y[self.rows])
        if start.z_lower_upper is None:
            return reduced
        arrays = interior.starting_arrays(self.problem, Bounds.of(self.problem), reduced)
        return Start(*arrays[:2], z_lower_upper=arrays[2:])

    def postsolve_point(self, x: Floats, start: Floats) -> Floats:
        """Return the original's point, with the unused variables as in its start."""
        point = ask_numbers(self.problem, b"restore_point", x.tobytes(), start.tobytes())
        return self._original_bounds.clip(point)  # a definition may round past a bound

    def postsolve(
        self, original: CompiledProblem, result: SolverResult, start: Floats
    ) -> SolverResult:
        """Return what a result for the presolved problem says of the original."""
        x = self.postsolve_point(result.x, start)
        y, z = result.multipliers, result.bound_multipliers
        if (undefined := np.isnan(x)).any():
            x[undefined], y = start[undefined], None
        primal = result._replace(x=x, multipliers=None, bound_multipliers=None)
        if primal.has_independent_rows and self.mends_degeneracy():
            primal = primal._replace(has_independent_rows=False)
        if y is None:
            return primal
        # At a minimum of the violation the multipliers balance each other, without the objective.
        weight = _OUTWEIGHING if result.ending is Ending.LOCALLY_INFEASIBLE else 1.0
        y, z = weight * y, None if z is None else weight * z
        try:
            if z is None:
                z = interior.stationary_bound_multipliers(self.problem, result.x, y)
            vectors = x.tobytes(), y.tobytes(), z.tobytes()
            both = ask_numbers(self.problem, b"restore_multipliers", *vectors, original)
        except EvaluationError:
            return primal
        y, z = both[: original.m] / weight, both[original.m :] / weight
        return primal._replace(multipliers=y, bound_multipliers=z)
