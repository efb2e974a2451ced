"""Resident memory that a model costs, measured in a fresh process."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TypedDict

import amplnl

from . import child, peers
from .jobs import Points
from .ours import Amplnl


class Footprint(TypedDict):
    """Bytes above what the process held with the library loaded, output arrays included."""

    resident: int
    peak: int


def measure(path: Path, contender: str, job: str) -> Footprint:
    """After load and one round of the job. `contender` is a peer or one of amplnl's engines."""
    points = child.value(_points, path, seconds=600)
    return child.value(_measure, path, contender, job, points, seconds=600)


def _points(path: Path) -> Iterator[Points]:
    """Made elsewhere, since a load would leave the measured process with a warm heap."""
    yield Points.near_start(amplnl.Problem(path))


def _measure(path: Path, name: str, job: str, points: Points) -> Iterator[Footprint]:
    if name in peers.PEERS:
        opener = peers.find(name)
        opener.start()
    else:
        opener = partial(Amplnl, engine=name)
    before = status("VmRSS")
    contender = opener(path)
    task = contender.prepare(job, points)
    task.run(1)
    yield Footprint(resident=status("VmRSS") - before, peak=status("VmHWM") - before)


def status(field: str) -> int:
    (kibibytes,) = re.findall(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text())
    return 1024 * int(kibibytes)
