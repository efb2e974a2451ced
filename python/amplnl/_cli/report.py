"""What a subcommand prints."""

import contextlib
import ctypes
import json
import math
import os
import sys
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple


class Report(NamedTuple):
    data: Mapping[str, Any]  # printed by --json
    text: str
    status: int = 0


def as_json(data: Mapping[str, Any]) -> str:
    """Return strict JSON, in which null stands for a number that is not finite."""

    def strict(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: strict(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [strict(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(strict(data), indent=2, allow_nan=False)


def as_text(data: Mapping[str, Any], indent: str = "") -> str:
    """Return aligned lines of names and values, with nested mappings indented."""
    width = max(map(len, data), default=0)
    lines = []
    for name, value in data.items():
        if not isinstance(value, Mapping):
            shown = f"{value:.10g}" if isinstance(value, float) else value
            lines.append(f"{indent}{name:{width}}  {shown}")
        elif value:
            lines += [f"{indent}{name}", as_text(value, indent + "  ")]
    return "\n".join(lines)


@contextlib.contextmanager
def output_to_stderr() -> Iterator[None]:
    """Keep a solver's log out of the report. Ipopt writes it from C, past sys.stdout."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
