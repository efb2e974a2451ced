"""How time and memory grow when a model is ten times as large."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

import amplnl

from .. import child, footprint, report
from ..jobs import CONS_JAC, ITERATION, OBJ_GRAD, PRODUCTS, Points
from ..options import Options
from ..ours import Amplnl
from ..pairing import load_time
from ..timing import in_turns

Rows = dict[str, list[float]]  # a value for each size


def run(options: Options) -> dict[str, Rows]:
    engine = options.engines[0]
    beams = [options.model("clnlbeam"), options.model("clnlbeam_10x")]
    dense = [options.model("denop"), options.model("denop_10x")]
    report.heading("Growth", f"amplnl ({engine}) on the same models at ten times the size.")
    seconds = child.value(_time_jobs, beams, engine, seconds=600)
    seconds["denop, one hvp"] = child.value(_time_product, dense, engine, seconds=600)
    sizes = {
        f"clnlbeam, memory after {job}": [
            footprint.measure(path, engine, job)["resident"] for path in beams
        ]
        for job in (OBJ_GRAD, ITERATION)
    }
    report.table(
        ["", "1x", "10x", "growth"],
        (
            [name, text(small), text(large), report.ratio(large / small)]
            for rows, text in ((seconds, report.duration), (sizes, report.megabytes))
            for name, (small, large) in rows.items()
        ),
    )
    return {"seconds": seconds, "bytes": sizes}


def _time_jobs(paths: Sequence[Path], engine: str) -> Iterator[Rows]:
    opener, rows = partial(Amplnl, engine=engine), {}
    contenders = [opener(path) for path in paths]
    points = [Points.near_start(contender.problem) for contender in contenders]
    for job in (OBJ_GRAD, CONS_JAC, ITERATION, PRODUCTS):
        tasks = [c.prepare(job, p) for c, p in zip(contenders, points, strict=True)]
        for task in tasks:
            task.run(1)
        rows[f"clnlbeam, {job}"] = in_turns([task.run for task in tasks])
    for contender in contenders:
        contender.close()
    rows["clnlbeam, load"] = [
        min(load_time(opener, path, p) for _ in range(2))
        for path, p in zip(paths, points, strict=True)
    ]
    yield rows


def _time_product(paths: Sequence[Path], engine: str) -> Iterator[list[float]]:
    def products(problem: amplnl.Problem, points: Points, out: np.ndarray, count: int) -> None:
        x = points.xs[0]
        for v in islice(points.cycle(), count):
            problem.hvp(x, v, out=out)

    problems = [amplnl.Problem(path, engine=engine) for path in paths]
    runners = [partial(products, p, Points.near_start(p), np.empty(p.n)) for p in problems]
    for runner in runners:
        runner(1)
    yield in_turns(runners)
