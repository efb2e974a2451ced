"""Resident memory after load and one iteration, beside ASL's."""

from pathlib import Path

from .. import child, footprint, peers, report
from ..child import Gap
from ..footprint import Footprint
from ..jobs import ITERATION, PRODUCTS
from ..models import DENSE_HESSIAN, LARGE
from ..options import Options


def run(options: Options) -> dict[str, object]:
    paths = [path for group in options.selection(default=LARGE).values() for path in group]
    engine = options.engines[0]
    try:
        asl = child.value(peers.describe, "asl", seconds=120)
    except Gap:
        asl = "ASL"  # its cells say why it is missing
    report.heading(
        "Memory",
        f"Growth of the resident set after load and one iteration, for amplnl ({engine}) and\n"
        f"{asl}, each in a fresh process. Output arrays are included.",
    )
    sizes = {path.stem: {name: _measure(path, name) for name in (engine, "asl")} for path in paths}
    report.table(
        ["", "amplnl", "ASL", "amplnl's peak", "ASL's peak"],
        (
            [model, *(_text(size, kind) for kind in ("resident", "peak") for size in row.values())]
            for model, row in sizes.items()
        ),
    )
    return {"peer": asl, "bytes": sizes}


def _measure(path: Path, name: str) -> Footprint | Gap:
    try:
        return footprint.measure(path, name, PRODUCTS if path.stem in DENSE_HESSIAN else ITERATION)
    except Gap as gap:
        return gap


def _text(size: Footprint | Gap, kind: str) -> str:
    return size.label if isinstance(size, Gap) else report.megabytes(size[kind])
