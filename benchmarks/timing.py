"""Timing that stays fair while the machine's speed drifts."""

import time
from collections.abc import Callable, Sequence
from typing import TypeVar

T = TypeVar("T")

TURN = 0.005  # seconds: short, so that some turns pass undisturbed
FEWEST_TURNS, MOST_TURNS = 3, 20
BUDGET = 0.6  # seconds for all turns of all runners, within those limits
SEVERAL = 4  # rounds in a turn, since the first finds the caches full of another's data
BEYOND_CACHE = 0.01  # seconds for a round, above which that no longer matters


def timed(action: Callable[..., T], *arguments: object) -> tuple[T, float]:
    """The action's result, and the seconds it took."""
    began = time.perf_counter()
    result = action(*arguments)
    return result, time.perf_counter() - began


def in_turns(runners: Sequence[Callable[[int], None]]) -> list[float]:
    """Seconds a round for each runner: they take turns, and each keeps its best turn."""
    counts = [_rounds_in_a_turn(run) for run in runners]
    turns: list[list[float]] = []
    deadline = time.perf_counter() + BUDGET
    while len(turns) < FEWEST_TURNS or (len(turns) < MOST_TURNS and time.perf_counter() < deadline):
        turns.append([timed(run, n)[1] / n for run, n in zip(runners, counts, strict=True)])
    return [min(times) for times in zip(*turns, strict=True)]


def _rounds_in_a_turn(run: Callable[[int], None]) -> int:
    count = 1
    while True:
        began = time.process_time()  # unlike the wall clock, not misled by being descheduled
        run(count)
        if (seconds := time.process_time() - began) >= TURN / 8:
            each = seconds / count
            return max(round(TURN / each), SEVERAL if each < BEYOND_CACHE else 1)
        count *= 4
