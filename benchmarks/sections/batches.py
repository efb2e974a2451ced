"""What a batch of points gains over a Python loop, on the small bundled models."""

from collections.abc import Callable

import numpy as np

import amplnl

from .. import report
from ..jobs import Points
from ..options import Options
from ..timing import in_turns

MODELS = ("rosenbrock", "hs071", "hexagon", "chebyquad")
OF_OBJECTIVE, OF_ROWS = ("obj", "obj_grad"), ("cons", "jac_values")
POINTS = 10_000


def run(options: Options) -> dict[str, dict[str, dict[str, float]]]:
    report.heading("Batches", f"A Python loop's time divided by a batch's, for {POINTS:,} points.")
    seconds = {}
    for name in MODELS:
        with amplnl.Problem(amplnl.example(name), engine=options.engines[0]) as problem:
            methods = OF_OBJECTIVE + (OF_ROWS if problem.m else ())
            seconds[name] = {method: _time(problem, method) for method in methods}
    columns = OF_OBJECTIVE + OF_ROWS
    report.table(
        ["Model", *columns],
        ([name, *(_gain(row.get(method)) for method in columns)] for name, row in seconds.items()),
    )
    return seconds


def _gain(seconds: dict[str, float] | None) -> str:
    return report.ratio(seconds["loop"] / seconds["batch"]) if seconds else "-"


def _time(problem: amplnl.Problem, method: str) -> dict[str, float]:
    points = np.resize(Points.near_start(problem).xs, (POINTS, problem.n))
    rows = list(points)  # so that the loop does not pay for slicing
    single, batch = getattr(problem, method), getattr(problem.batch, method)

    def rounds(work: Callable[[], object]) -> Callable[[int], object]:
        work()
        return lambda count: [work() for _ in range(count)]

    works = {"loop": lambda: [single(x) for x in rows], "batch": lambda: batch(points)}
    return dict(zip(works, in_turns([*map(rounds, works.values())]), strict=True))
