"""amplnl against each peer, on each model and job."""

import sys
from pathlib import Path
from statistics import geometric_mean

from .. import child, pairing, peers, report
from ..child import Gap
from ..jobs import ITERATION, JOBS, LOAD, PRODUCTS
from ..models import GROUPS
from ..options import Options, named
from ..pairing import Cell

Results = dict[str, dict[str, dict[str, Cell]]]  # of one peer: by group, model and job

EXPLANATION = """\
Each cell is the peer's time divided by amplnl's, so above 1 amplnl is faster. The two run in one
process, in turns, once their answers agree; every round moves to another point. `iteration` is
`obj+grad`, `cons+jac` and the sparse Hessian; `10 hvp` has ten Hessian-vector products in place of
the Hessian; `load` runs from the file to the end of the first iteration."""

# The limit is there for peers that do symbolic work or compile. The race with ASL is the
# headline, so only a hang should end it.
ASL_PATIENCE = 8

# Compiling CasADi's code takes upwards of 100,000 times as long as interpreting it once. Half that
# errs on the side of trying.
COMPILE_COST = 50_000


def run(options: Options) -> dict[str, object]:
    groups = options.selection(default=list(GROUPS))
    jobs = {path: _jobs(path) for paths in groups.values() for path in paths}
    report.heading("Race", EXPLANATION)
    titles: dict[str, str] = {}
    results: dict[str, Results] = {}
    for peer in options.peers:
        try:
            titles[peer] = child.value(peers.describe, peer, seconds=120)
        except Gap as gap:
            report.paragraph(f"{peer} did not run ({gap}).")
            continue
        results[peer] = {group: {} for group in groups}
        for group, paths in groups.items():
            for name, path in named(paths).items():
                print(f"{peer}: {name}", file=sys.stderr)
                interpreted = results.get("casadi", {}).get(group, {}).get(name, {})
                known = interpreted if peer == "casadi-jit" else {}
                results[peer][group][name] = _race(path, peer, jobs[path], known, options)
        print(f"\n### {titles[peer]}")
        for engine in options.engines:
            _print_table(results[peer], peer, engine)
        _print_gaps(results[peer])
    if options.chart and results:
        from .. import chart

        engine = options.engines[0]
        samples = {
            titles[peer]: {
                job: [r for rows in found.values() for r in _ratios(rows, job, peer, engine)]
                for job in JOBS
            }
            for peer, found in results.items()
        }
        chart.draw(samples, engine, report.machine(), options.chart)
    return {"peers": titles, "seconds": results}


def _jobs(path: Path) -> list[str] | Gap:
    try:
        return pairing.jobs_for(path)
    except Gap as gap:
        return gap


def _race(
    path: Path, peer: str, jobs: list[str] | Gap, interpreted: dict[str, Cell], options: Options
) -> dict[str, Cell]:
    if isinstance(jobs, Gap):
        return dict.fromkeys(JOBS, jobs)
    seconds = options.time_limit * (ASL_PATIENCE if peer == "asl" else 1)
    skipped = {
        job: gap for job, cell in interpreted.items() if (gap := _uncompilable(job, cell, seconds))
    }
    if ITERATION in skipped:
        skipped[LOAD] = skipped[ITERATION]
    jobs = [job for job in jobs if job not in skipped]
    return (pairing.race(path, peer, options.engines, jobs, seconds) if jobs else {}) | skipped


def _uncompilable(job: str, interpreted: Cell, seconds: float) -> Gap | None:
    """Why CasADi's JIT need not be waited for, judging by its interpreter."""
    if isinstance(interpreted, Gap):
        return Gap("not tried", "no result even without compiling")
    one_pass = interpreted["casadi"] / (10 if job == PRODUCTS else 1)
    if job != LOAD and one_pass * COMPILE_COST > seconds:
        return Gap("too large", f"judged by its length, it would not compile in {seconds:g} s")
    return None


def _ratios(rows: dict[str, dict[str, Cell]], job: str, peer: str, engine: str) -> list[float]:
    cells = (row.get(job) for row in rows.values())
    return [cell[peer] / cell[engine] for cell in cells if isinstance(cell, dict)]


def _print_table(results: Results, peer: str, engine: str) -> None:
    def text(cell: Cell | None) -> str:
        if isinstance(cell, dict):
            return report.ratio(cell[peer] / cell[engine])
        return cell.label if cell else "-"

    def mean(rows: dict[str, dict[str, Cell]], job: str) -> str:
        ratios, wanted = _ratios(rows, job, peer, engine), sum(job in row for row in rows.values())
        if not ratios:
            return "-"
        share = f" ({len(ratios)} of {wanted})" if len(ratios) < wanted else ""
        return f"**{report.ratio(geometric_mean(ratios))}**{share}"

    lines = []
    for group, rows in results.items():
        lines += [[name, *(text(row.get(job)) for job in JOBS)] for name, row in rows.items()]
        lines.append([f"**geometric mean, {group}**", *(mean(rows, job) for job in JOBS)])
    report.table([f"amplnl {engine}", *JOBS], lines)


def _print_gaps(results: Results) -> None:
    sufferers: dict[str, list[str]] = {}
    for rows in results.values():
        for name, row in rows.items():
            for reason in dict.fromkeys(str(c) for c in row.values() if isinstance(c, Gap)):
                sufferers.setdefault(reason, []).append(name)
    if sufferers:
        report.paragraph("\n".join(f"- {', '.join(v)}: {k}" for k, v in sufferers.items()))
