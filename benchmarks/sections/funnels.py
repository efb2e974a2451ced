"""The gain from funnels: differentiating a defined variable once for all the rows that use it."""

from collections.abc import Iterator
from pathlib import Path

from .. import agreement, child, report
from ..jobs import CONS_JAC, ITERATION, Answers, Points
from ..options import Options
from ..ours import Amplnl
from ..timing import in_turns

MODEL = "ch50b"
JOBS = (CONS_JAC, ITERATION)  # funnels act on the Jacobian
SETTINGS = {"on": "", "off": "nofunnels"}  # of AMPLNL_DEBUG, which Go reads as a process starts


def run(options: Options) -> dict[str, dict[str, float]]:
    path, seconds = options.model(MODEL), {}
    report.heading("Funnels", f"{MODEL} with funnels, and with `AMPLNL_DEBUG=nofunnels`.")
    for engine in options.engines:
        trials: dict[str, list[dict[str, tuple[float, Answers]]]] = {"on": [], "off": []}
        for state in ("on", "off") * 2:  # processes in turns
            setting = {"AMPLNL_DEBUG": SETTINGS[state]}
            trials[state].append(child.value(_time, path, engine, seconds=120, environment=setting))
        for job in JOBS:
            agreement.require(trials["on"][0][job][1], trials["off"][0][job][1])
            best = {state: min(trial[job][0] for trial in trials[state]) for state in SETTINGS}
            seconds[f"{job}, {engine}"] = best
    report.table(
        ["", "on", "off", "gain"],
        (
            [name, *map(report.duration, best.values()), report.ratio(best["off"] / best["on"])]
            for name, best in seconds.items()
        ),
    )
    return seconds


def _time(path: Path, engine: str) -> Iterator[dict[str, tuple[float, Answers]]]:
    contender, found = Amplnl(path, engine), {}
    points = Points.near_start(contender.problem)
    for job in JOBS:
        checked = contender.prepare(job, points)
        checked.run(1)
        found[job] = in_turns([contender.prepare(job, points).run])[0], checked.answers()
    yield found
