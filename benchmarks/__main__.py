"""Runs the sections that were asked for: python -m benchmarks."""

import importlib
import json
import os
import signal
import sys
from collections.abc import Sequence

from . import report, sections
from .child import Gap
from .options import parse
from .timing import timed


def main(arguments: Sequence[str] | None = None) -> None:
    options = parse(arguments)
    results: dict[str, object] = {"machine": report.machine(), "load average": os.getloadavg()[0]}
    print(f"{results['machine']}. Load average at the start: {results['load average']:.1f}.")
    for name in options.sections:
        section = importlib.import_module(f"{sections.__name__}.{name}")
        try:
            results[name], seconds = timed(section.run, options)
            print(f"Section {name} took {seconds:.0f} s", file=sys.stderr)
        except Gap as gap:
            results[name] = gap
            report.paragraph(f"Section {name} was not completed ({gap}).")
        if options.json:  # after each section, so that an interrupted run leaves something
            options.json.write_text(json.dumps(results, indent=1, default=_gap_as_json) + "\n")


def _gap_as_json(gap: Gap) -> dict[str, str]:
    return {"gap": gap.label, "detail": gap.detail}


if __name__ == "__main__":
    # Children have sessions of their own, and are stopped only if this process unwinds.
    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, lambda number, _: sys.exit(128 + number))
    main()
