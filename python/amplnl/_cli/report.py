"""What a subcommand prints."""

import json
import math
from collections.abc import Mapping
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
