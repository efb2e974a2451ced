"""The command amplnl-ipopt, which stands in for the ipopt executable."""

import sys
from collections.abc import Sequence

from amplnl._cli import ampl
from amplnl._cli.main import guarded


def main(words: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    return guarded(lambda: ampl.run(ampl.IPOPT, list(sys.argv[1:] if words is None else words)))
