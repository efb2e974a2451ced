"""One model, one peer: checks that amplnl and the peer agree, then times them in turns."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TypeAlias

import amplnl

from . import agreement, child, peers
from .child import Gap
from .jobs import CONS_JAC, ITERATION, LOAD, OBJ_GRAD, PRODUCTS, Contender, Points
from .models import DENSE_HESSIAN
from .ours import Amplnl
from .timing import in_turns, timed

# Seconds for the peer and for each engine, by name; or why there are none.
Cell: TypeAlias = dict[str, float] | Gap

SLOW_LOAD = 2.0  # seconds, above which a peer is not asked to load the model again


def jobs_for(path: Path) -> list[str]:
    """The jobs that make sense on a model, those most likely to exhaust a peer last."""
    try:
        with amplnl.Problem(path) as problem:
            has_objective, has_rows = len(problem.obj_names) > 0, problem.m > 0
    except amplnl.Error as error:
        raise Gap.of(error, "amplnl cannot read") from error
    sparse = path.stem not in DENSE_HESSIAN
    wanted = {
        OBJ_GRAD: has_objective,
        CONS_JAC: has_rows,
        PRODUCTS: True,
        ITERATION: sparse,
        LOAD: sparse,
    }
    return [job for job, applies in wanted.items() if applies]


def race(
    path: Path, peer: str, engines: Sequence[str], jobs: Sequence[str], seconds: float
) -> dict[str, Cell]:
    """A cell for every job, whatever becomes of the child that measures them."""
    cells: dict[str, Cell] = {}
    try:
        for job, cell in child.stream(measure, path, peer, engines, jobs, seconds=seconds):
            cells[job] = cell
    except Gap as gap:
        left = [job for job in jobs if job not in cells]
        cells |= dict.fromkeys(left, gap)
        if gap.label in ("crashed", "timed out"):
            cells |= dict.fromkeys(left[1:], Gap("not tried", "the child ended at an earlier job"))
    return cells


def measure(
    path: Path, peer: str, engines: Sequence[str], jobs: Sequence[str]
) -> Iterator[tuple[str, Cell]]:
    """Each job and its cell, measured in this process. LOAD must come after ITERATION."""
    library = peers.find(peer)
    library.start()
    openers = {peer: library} | {engine: partial(Amplnl, engine=engine) for engine in engines}
    ours = [Amplnl(path, engine) for engine in engines]
    points = Points.near_start(ours[0].problem)
    theirs, opening = timed(library, path)

    def evaluation(job: str) -> tuple[Cell, float]:
        """The cell, and the peer's seconds up to the end of its first round."""
        task, preparing = timed(theirs.prepare, job, points)
        _, first_round = timed(task.run, 1)
        runners, answers = [task.run], task.answers()
        for contender in ours:
            our_task = contender.prepare(job, points)
            our_task.run(1)
            agreement.require(our_task.answers(), answers)
            runners.append(our_task.run)
        return dict(zip(openers, in_turns(runners), strict=True)), opening + preparing + first_round

    def load(first: float) -> Cell:
        if first > SLOW_LOAD and peer != "asl":  # ASL, the main rival, always gets its best of two
            return {peer: first} | {e: load_time(openers[e], path, points) for e in engines}
        turns = [{k: load_time(o, path, points) for k, o in openers.items()} for _ in range(2)]
        return {name: min(turn[name] for turn in turns) for name in openers}

    first_loads: dict[str, float] = {}
    for job in jobs:
        try:
            if job != LOAD:
                cell, first_loads[job] = evaluation(job)
            elif ITERATION in first_loads:
                cell = load(first_loads[ITERATION])
            else:
                cell = Gap("not tried", "there is no agreed iteration")
        except Exception as error:
            cell = Gap.of(error)
        yield job, cell


def load_time(opener: Callable[[Path], Contender], path: Path, points: Points) -> float:
    """Seconds from the file to the end of the first iteration."""
    contender, opening = timed(opener, path)
    with closing(contender):
        return opening + timed(lambda: contender.prepare(ITERATION, points).run(1))[1]
