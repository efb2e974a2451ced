"""What a call from Python costs when the model costs next to nothing."""

from collections.abc import Callable
from itertools import islice

import amplnl

from .. import report
from ..jobs import Points
from ..options import Options
from ..timing import in_turns

MODEL = "rosenbrock"


def run(options: Options) -> dict[str, float]:
    report.heading(
        "Call overhead",
        f"One `obj` on the bundled {MODEL}, at a new point each time, Python's loop included.",
    )
    seconds = dict(zip(options.engines, in_turns([*map(_calls, options.engines)]), strict=True))
    report.table(["", "obj"], ([engine, f"{s * 1e9:.0f} ns"] for engine, s in seconds.items()))
    return seconds


def _calls(engine: str) -> Callable[[int], None]:
    problem = amplnl.Problem(amplnl.example(MODEL), engine=engine)
    xs = Points.near_start(problem).cycle()

    def call(count: int) -> None:
        for x in islice(xs, count):
            problem.obj(x)

    call(1)
    return call
