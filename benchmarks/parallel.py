"""Measures what threads, batches and processes gain: python benchmarks/parallel.py [MODEL.nl ...]

Each figure is the best of several rounds, in which the contenders take turns. Use a quiet machine.
"""

import argparse
import hashlib
import importlib.util
import multiprocessing
import os
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import amplnl

BUNDLED = "rosenbrock", "hs071", "hexagon", "chebyquad"
Work = Callable[[], object]
Row = Sequence[str]


def best_seconds(contenders: Sequence[Work], rounds: int) -> list[float]:
    best = [float("inf")] * len(contenders)
    for _ in range(rounds):
        for i, work in enumerate(contenders):
            start = time.perf_counter()
            work()
            best[i] = min(best[i], time.perf_counter() - start)
    return best


def points_near_start(prob: amplnl.Problem, count: int) -> np.ndarray:
    """Return distinct points inside the bounds, since the engine reuses work at a repeated x."""
    centre = np.clip(prob.x0, prob.lb, prob.ub)
    lower, upper = np.maximum(prob.lb, centre - 0.01), np.minimum(prob.ub, centre + 0.01)
    return lower + (upper - lower) * np.random.default_rng(0).uniform(0.1, 0.9, (count, prob.n))


def hessians(prob: amplnl.Problem) -> Callable[[int], None]:
    """Return a function that evaluates so many Hessians, with buffers of its own."""
    points, y, out = list(points_near_start(prob, 2)), np.ones(prob.m), np.empty(prob.hess_nnz)

    def run(calls: int) -> None:
        for call in range(calls):
            prob.hess_values(points[call % 2], y, out=out)

    run(2)
    return run


def hashes() -> Callable[[int], None]:
    """Return work that shares nothing and frees the GIL, to show what the machine's cores give."""
    block = bytes(1 << 19)

    def run(calls: int) -> None:
        for _ in range(calls):
            hashlib.sha256(block).digest()

    return run


def threading_row(path: Path, rounds: int, seconds: float) -> Row:
    with amplnl.Problem(path) as prob, amplnl.Problem(path, threads=2) as split:
        first, second = hessians(prob), hessians(prob)
        calls = 2 * max(1, round(seconds / best_seconds([partial(first, 2)], 3)[0]))
        hashes_a_second = 1 / best_seconds([partial(hashes(), 1)], 3)[0]
        with ThreadPoolExecutor(2) as pool:

            def share(*works: Work) -> None:
                list(pool.map(lambda work: work(), works))

            one, other = partial(first, calls), partial(second, calls)
            control = partial(hashes(), max(1, round(2 * hashes_a_second * seconds)))
            contenders: list[Work] = [
                one,
                partial(share, one, other),
                partial(hessians(split), calls),
                control,
                partial(share, control, control),
            ]
            alone, shared, divided, hashed, hashed_twice = best_seconds(contenders, rounds)
    gains = 2 * alone / shared, alone / divided, 2 * hashed / hashed_twice
    return path.stem, f"{alone / calls * 1e6:.1f}", *(f"{gain:.2f}x" for gain in gains)


def batch_row(name: str, method: str, rounds: int, count: int) -> Row:
    with amplnl.Problem(amplnl.example(name)) as prob:
        points, single = points_near_start(prob, count), getattr(prob, method)
        rows = list(points)  # so that the loop does not pay for slicing
        contenders = [
            lambda: [single(x) for x in rows],
            lambda: getattr(prob.batch, method)(points),
        ]
        loop, batch = best_seconds(contenders, rounds)
    nanoseconds = (f"{total / count * 1e9:.1f}" for total in (loop, batch))
    return name, method, *nanoseconds, f"{loop / batch:.1f}x"


def multistart_row(path: Path, method: str, rounds: int, starts: int) -> Row:
    spawn = multiprocessing.get_context("spawn")
    with amplnl.Problem(path) as prob, ProcessPoolExecutor(2, spawn) as pool:
        run = partial(amplnl.multistart, prob, starts, method=method, seed=0, progress=False)
        (launch,) = best_seconds([partial(run, executor=pool)], 1)
        contenders = [partial(run, workers=1), partial(run, workers=2), partial(run, executor=pool)]
        alone, threads, processes = best_seconds(contenders, rounds)
    gains = (f"{alone / total:.2f}x" for total in (threads, processes))
    return path.stem, method, f"{alone / starts * 1e3:.1f}", *gains, f"{launch - processes:.2f}"


def table(title: str, header: Row, rows: Iterable[Row]) -> None:
    print(f"\n{title}\n\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("models", nargs="*", type=Path, help="models whose Hessians are timed")
    add(
        "--multistart", type=Path, action="append", default=[], metavar="MODEL", help="solve it too"
    )
    add("--starts", type=int, default=64)
    add("--rounds", type=int, default=5)
    add("--points", type=int, default=10_000, help="in a batch")
    add("--seconds", type=float, default=0.2, help="of Hessians in a round")
    options = parser.parse_args()
    hexagon, rounds = amplnl.example("hexagon"), options.rounds

    print(f"{os.cpu_count()} cores; load average {os.getloadavg()[0]:.1f}")
    table(
        "Hessians: throughput against one thread",
        ("Model", "µs per call", "Two Python threads", "threads=2", "Control: SHA-256"),
        (threading_row(path, rounds, options.seconds) for path in (hexagon, *options.models)),
    )
    table(
        "Batches: ns per point",
        ("Model", "Call", "Python loop", "Batch", "Gain"),
        (
            batch_row(name, method, rounds, options.points)
            for name in BUNDLED
            for method in ("obj", "obj_grad", "cons", "jac_values")
            if method.startswith("obj") or amplnl.Problem(amplnl.example(name)).m
        ),
    )
    methods = ["SLSQP", "ipopt"] if importlib.util.find_spec("cyipopt") else ["SLSQP"]
    cases = [(hexagon, method) for method in methods] + [(p, "auto") for p in options.multistart]
    table(
        "multistart: throughput against one worker",
        ("Model", "Method", "ms per start", "Two threads", "Two processes", "Launching them, s"),
        (multistart_row(path, method, rounds, options.starts) for path, method in cases),
    )


if __name__ == "__main__":
    main()
