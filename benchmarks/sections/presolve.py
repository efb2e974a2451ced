"""What presolve removes, and what it costs beside a load."""

import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import TypedDict

import amplnl

from .. import child, report
from ..jobs import ITERATION, Points
from ..options import Options, named
from ..ours import Amplnl
from ..timing import timed

MODELS = ("gasoil", "rocket", "powerflow")
TURNS = 5

EXPLANATION = """\
The time of `presolve()`, divided by that of a load to the end of the first iteration, and by that
of `Problem(path)` alone. Each keeps its best turn."""


class Row(TypedDict):
    before: tuple[int, int]
    after: tuple[int, int]
    presolve: float
    load: float
    read: float


def run(options: Options) -> dict[str, Row]:
    report.heading("Presolve", EXPLANATION)
    paths = named([path for group in options.selection(MODELS).values() for path in group])
    rows: dict[str, Row] = {}
    for name, path in paths.items():
        print(f"presolve: {name}", file=sys.stderr)
        rows[name] = child.value(measure, path, seconds=TURNS * options.time_limit)
    costs = {
        name: (row["presolve"] / row["load"], row["presolve"] / row["read"])
        for name, row in rows.items()
    }
    lines = [
        [
            name,
            *(f"{old:,} to {new:,}" for old, new in zip(row["before"], row["after"], strict=True)),
            report.duration(row["presolve"]),
            *map(report.ratio, costs[name]),
        ]
        for name, row in rows.items()
    ]
    means = (report.ratio(geometric_mean(each)) for each in zip(*costs.values(), strict=True))
    report.table(
        ["Model", "variables", "constraints", "presolve", "/ load", "/ Problem"],
        [*lines, ["geometric mean", "", "", "", *means]],
    )
    return rows


def measure(path: Path) -> Iterator[Row]:
    with amplnl.Problem(path) as problem:
        points, before = Points.near_start(problem), (problem.n, problem.m)
    turns = []
    for _ in range(TURNS):
        ours, read = timed(Amplnl, path)
        _, first = timed(lambda ours=ours: ours.prepare(ITERATION, points).run(1))
        presolved, seconds = timed(ours.problem.presolve)
        turns.append((seconds, read + first, read))
        after = presolved.problem.n, presolved.problem.m
        presolved.problem.close()
        ours.close()
    presolve, load, read = map(min, zip(*turns, strict=True))
    yield Row(before=before, after=after, presolve=presolve, load=load, read=read)
