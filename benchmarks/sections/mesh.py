"""Python functions over a mesh: time beside plain C and JAX, and memory."""

import importlib.util
import itertools
import os
from collections.abc import Callable, Iterator

import numpy as np

from .. import child, footprint, report, tetrahedra
from ..footprint import Footprint
from ..options import Options
from ..peers.tetrahedra import c_value, jax_derivatives
from ..timing import in_turns

TIMED_CELLS, LARGE_CELLS = 26, 56
JOBS = ("obj_grad", "hvp")
TOLERANCE = 1e-9


def run(options: Options) -> dict[str, object]:
    engine, count = options.engines[0], 6 * TIMED_CELLS**3
    report.heading(
        "Mesh elements",
        f"Time for each of {count:,} tetrahedra, on one core and at a new point each time: amplnl\n"
        f"({engine}), a plain C loop at -O2, and JAX (jit, float64, the faster of two forms).",
    )
    times = {
        name: child.value(_times, name, engine, TIMED_CELLS, seconds=600)
        for name in tetrahedra.MEASURES
    }

    def cells(seconds: dict[str, float]) -> list[str]:
        def each(key: str) -> str:
            return f"{report.ratio(seconds[key] / count * 1e9)} ns" if key in seconds else "no JAX"

        ratio = report.ratio(seconds["obj_grad"] / seconds["C"])
        return [each("C"), each("obj_grad"), ratio, *map(each, ("JAX obj_grad", "hvp", "JAX hvp"))]

    report.table(
        ["", "C, value", "obj_grad", "obj_grad / C", "JAX", "hvp", "JAX"],
        ([name, *cells(seconds)] for name, seconds in times.items()),
    )
    size = child.value(memory, engine, LARGE_CELLS, seconds=600)
    report.paragraph(
        f"Recording {6 * LARGE_CELLS**3:,} tetrahedra, then `obj` and `obj_grad`, adds "
        f"{report.megabytes(size['resident'])} to the resident set,\n"
        f"and {report.megabytes(size['peak'])} at the peak."
    )
    return {"elements": count, "seconds": times, "bytes": size}


def _times(name: str, engine: str, cells: int) -> Iterator[dict[str, float]]:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # before JAX counts the cores
    points, connectivity = tetrahedra.cube(cells)
    problem = tetrahedra.problem(tetrahedra.MEASURES[name], points, connectivity, engine=engine)
    v = np.random.default_rng(1).normal(size=problem.n)
    xs, in_c = [problem.x0.copy(), problem.x0 + 1e-3 * v], c_value(name, connectivity)
    ours = {"obj_grad": lambda x, v: problem.obj_grad(x)[1], "hvp": problem.hvp}

    _check(f"C's {name}", in_c(xs[0]), problem.obj(xs[0]))
    runners = [("C", _runner(lambda x, v: in_c(x), itertools.cycle(xs), v))]
    shared_xs = itertools.cycle(xs)  # so that no job finds the problem at its point
    runners += [(job, _runner(ours[job], shared_xs, v)) for job in JOBS]
    if importlib.util.find_spec("jax"):
        for way, theirs in jax_derivatives(name, connectivity).items():
            from jax import device_put

            for job in JOBS:
                _check(
                    f"JAX's {job} of {name} by {way}", theirs[job](xs[0], v), ours[job](xs[0], v)
                )
                on_device = itertools.cycle(map(device_put, xs)), device_put(v)
                runners.append((f"JAX {job}", _runner(theirs[job], *on_device)))

    best: dict[str, float] = {}
    for (key, _), seconds in zip(runners, in_turns([run for _, run in runners]), strict=True):
        best[key] = min(seconds, best.get(key, seconds))
    yield best


def _runner(job: Callable, xs: Iterator, v: object) -> Callable[[int], None]:
    def run(count: int) -> None:
        for x in itertools.islice(xs, count):
            job(x, v)

    run(1)
    return run


def _check(what: str, theirs: object, ours: object) -> None:
    if not np.max(np.abs(np.asarray(theirs) - ours)) <= TOLERANCE * np.max(np.abs(ours)):
        raise child.Gap("differs", f"{what} is not amplnl's")


def memory(engine: str, cells: int) -> Iterator[Footprint]:
    """What the problem adds to a fresh process that holds the mesh."""
    points, connectivity = tetrahedra.cube(cells)
    before = footprint.status("VmRSS")
    problem = tetrahedra.problem(tetrahedra.phi1, points, connectivity, engine=engine)
    problem.obj(problem.x0)
    problem.obj_grad(problem.x0)
    resident, peak = (footprint.status(field) - before for field in ("VmRSS", "VmHWM"))
    yield Footprint(resident=resident, peak=peak)
