"""The libraries that amplnl is raced against. Each is imported only in the child that runs it."""

import pkgutil
from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

from ..child import Gap
from ..jobs import Contender

PEERS = {
    "asl": "asl:Asl",
    "casadi": "casadi:Casadi",
    "casadi-jit": "casadi:CasadiJit",
    "pounce": "pounce:Pounce",
    "c": "exported:ExportedC",
}

CONVERGED = (0, 1, 6)  # Ipopt's codes, and pounce's: optimal, acceptable, a square problem's point


class Peer(Protocol):
    def start(self) -> str:
        """Do the untimed work that a process needs once, and say which version this is."""

    def __call__(self, path: Path) -> Contender: ...


def find(name: str) -> Peer:
    try:
        return pkgutil.resolve_name(f"{__name__}.{PEERS[name]}")
    except ImportError as error:
        raise Gap.of(error, "missing") from error


def describe(name: str) -> Iterator[str]:
    """The peer's version, as a generator for a child process."""
    yield find(name).start()
