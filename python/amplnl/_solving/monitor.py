"""Follows a solve between iterations: the user's callback, time limits and the progress line."""

import contextlib
import math
import numbers
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from amplnl._arrays import Floats
from amplnl._compiled import CompiledProblem
from amplnl._errors import EvaluationError
from amplnl._solving.outcome import Bounds

_SIGNAL_INTERVAL = 0.05  # seconds between looks at signals, when nothing needs each iteration
_QUIET_SECONDS = 2.0  # a solve that is over by then shows no progress
_REDRAW_SECONDS = 0.25


class State(NamedTuple):
    """An iterate, as a callback gets it. The objective and the violation are as in a Solution."""

    iteration: int
    objective: float
    violation: float
    x: Floats
    method: str


Callback: TypeAlias = Callable[[State], object]


class TimeLimits(NamedTuple):
    """Kept from the solvers, whose clocks would count the work of other threads."""

    max_cpu_time: float = math.inf
    max_wall_time: float = math.inf

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "TimeLimits":
        given = {name: options[name] for name in cls._fields if name in options}
        for name, value in given.items():
            if not (isinstance(value, numbers.Real) and float(value) > 0):
                raise ValueError(f"{name} must be a positive number of seconds, not {value!r}")
        return cls(**given)


def is_watched() -> bool:
    """Tell whether standard error goes to a terminal or a notebook."""
    try:
        return "ipykernel" in sys.modules or sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is none, or it is closed
        return False


class Monitor:
    """Serves one solve, through all its attempts, on the thread that runs it."""

    def __init__(
        self,
        problem: CompiledProblem,
        bounds: Bounds,
        limits: TimeLimits,
        checkpoint: Callable[[], None] | None,
        callback: Callback | None,
        progress: bool | None,
    ) -> None:
        self._problem, self._bounds, self._limits = problem, bounds, limits
        self._checkpoint, self._callback, self._progress = checkpoint, callback, progress
        self._began, self._cpu_began = time.perf_counter(), time.thread_time()
        self._excused = 0.0
        self._error: Exception | None = None
        self._next_drawing = 0.0 if progress else _QUIET_SECONDS
        self._drawn = 0  # characters
        needs_all = checkpoint or callback is not None or progress or min(limits) < math.inf
        self.interval = 0.0 if needs_all else _SIGNAL_INTERVAL
        self.limits_wall_time = limits.max_wall_time < math.inf
        self.method = ""
        self.halts = False  # an evaluation error ends the solve
        self.restore: Callable[[Floats], Floats] = np.array  # makes a solver's x the model's own
        self.ending = ""  # why the solve was stopped, if it was

    def excuse(self, seconds: float) -> None:
        """Leave time that was spent waiting for other solves out of the limit."""
        self._excused += seconds

    @contextlib.contextmanager
    def off_the_clock(self) -> Iterator[None]:
        """Leave an import out of the limits, since only a process's first solve pays for it."""
        began, cpu_began = time.perf_counter(), time.thread_time()
        yield
        self.excuse(time.perf_counter() - began)
        self._cpu_began += time.thread_time() - cpu_began

    def goes_on(self, iteration: int, x: Floats, waited: float = 0.0) -> bool:
        """Take note of an iterate. `waited` is time that is yet to be excused."""
        if not self.ending:
            try:
                self._note(iteration, x, waited)
            except StopIteration:
                self.ending = "Stopped by the callback."
            except Exception as error:  # which a solver would take for a failure of its own
                self.ending, self._error = "Stopped by an exception.", error
        return not self.ending

    def print_iterate(self, iteration: int, x: Floats) -> None:
        """Print a line of a log, for a solver that has none."""
        state = self._state(iteration, x)
        print(f"{iteration:4}  objective {state.objective:<15.9g} violation {state.violation:.2g}")

    def raise_any_error(self) -> None:
        """Raise what the callback or the checkpoint did, now that the solver has returned."""
        if self._error is not None:
            raise self._error

    def _note(self, iteration: int, x: Floats, waited: float) -> None:
        if self._checkpoint:
            self._checkpoint()
        elapsed = time.perf_counter() - self._began
        if self._progress is not False and elapsed >= self._next_drawing:
            self._draw(iteration, x, elapsed)
        if self._callback is not None:
            self._callback(self._state(iteration, x))
        cpu, wall = self._limits
        if cpu < math.inf and time.thread_time() - self._cpu_began > cpu:
            self.ending = "Reached the limit on processor time."
        elif elapsed - self._excused - waited > wall:
            self.ending = "Reached the limit on wall time."

    @np.errstate(all="ignore")
    def _state(self, iteration: int, x: Floats) -> State:
        problem, (lb, ub, cl, cu) = self._problem, self._bounds
        x = self.restore(x)
        try:
            value, rows = problem.obj(x), problem.cons(x)
            violation = np.concatenate([lb - x, x - ub, cl - rows, rows - cu]).max(initial=0)
        except EvaluationError:
            value, violation = math.nan, math.inf
        objective = -value if problem.maximize else value
        return State(iteration, objective, float(violation), x, self.method)

    def _draw(self, iteration: int, x: Floats, elapsed: float) -> None:
        if self._progress is None:
            # Several threads would overwrite each other's line.
            self._progress = is_watched() and threading.current_thread() is threading.main_thread()
        if self._progress:
            state = self._state(iteration, x)
            line = (
                f"{self.method}: iteration {iteration}, objective {state.objective:.7g}, "
                f"violation {state.violation:.2g}, {elapsed:.0f} s"
            )
            self._drawn = max(self._drawn, len(line))
            print(f"\r{line:{self._drawn}}", end="", file=sys.stderr, flush=True)
            self._next_drawing = elapsed + _REDRAW_SECONDS

    def erase_progress(self) -> None:
        if self._drawn:
            print(f"\r{'':{self._drawn}}\r", end="", file=sys.stderr, flush=True)
