"""Markdown for the terminal and the docs, and a description of the machine."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import amplnl


def heading(title: str, explanation: str = "") -> None:
    print(f"\n## {title}", flush=True)
    if explanation:
        paragraph(explanation)


def paragraph(text: str) -> None:
    print(f"\n{text}", flush=True)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table whose first column is names and whose others are numbers."""
    lines = [header, *rows]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * widths[0], *(":".rjust(width, "-") for width in widths[1:])])
    print()
    for name, *cells in lines:
        padded = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
        print(f"| {name.ljust(widths[0])} | {' | '.join(padded)} |", flush=True)


def ratio(value: float) -> str:
    return f"{value:.{0 if value >= 100 else 1 if value >= 10 else 2}f}"


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{ratio(seconds / size)} {unit}"
    return f"{seconds * 1e9:.0f} ns"


def megabytes(size: float) -> str:
    return f"{size / 1e6:.1f} MB"


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo").read_text()

    def field(name: str) -> str:
        found = re.search(rf"^{name}\s*: (.*)$", cpuinfo, re.MULTILINE)
        return found[1] if found else ""

    traits = [f"{key} {field(key)}" for key in ("cpu family", "model") if field(key)]
    traits += [flag for flag in ("avx2", "avx512f") if flag in field("flags").split()]
    traits.append(f"{os.cpu_count()} logical cores")
    settings = [
        f", {key}={value}" for key, value in os.environ.items() if key.startswith("AMPLNL_")
    ]
    return (
        f"{field('model name') or platform.machine()} ({', '.join(traits)}), {platform.system()}, "
        f"Python {platform.python_version()}, amplnl {amplnl.__version__}{''.join(settings)}"
    )
