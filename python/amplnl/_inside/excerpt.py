"""Chooses the part of an expression that is short enough to read."""

import math
import operator
from collections import Counter, deque
from typing import NamedTuple

from amplnl._inside.nodes import Nodes

_HEAD = 4  # operands kept from the start of a long list, besides its last one


class Operand(NamedTuple):
    node: int
    position: int


class Gap(NamedTuple):
    """Operands that are left out."""

    size: int


class Excerpt:
    """The nodes nearest a root, with the middle of long lists left out if `narrow`."""

    def __init__(self, graph: Nodes, root: int, limit: float, *, narrow: bool) -> None:
        self.graph, self.root, self.is_whole = graph, root, True
        self.opened: dict[int, list[Operand | Gap]] = {}
        """The operands to show for each node. A node that is missing here is elided."""
        self.users = Counter([root])
        pending = deque([root])
        while pending:
            node = pending.popleft()
            operands = graph.operands_of(node)
            size = len(operands)
            cut = narrow and size > _HEAD + 2
            positions = [*range(_HEAD), size - 1] if cut else range(size)
            if len(positions) > limit:
                self.is_whole = False
                continue
            limit -= len(positions)
            shown = [Operand(operands.item(position), position) for position in positions]
            self.opened[node] = list(shown)
            if cut:
                self.opened[node].insert(_HEAD, Gap(size - _HEAD - 1))
                self.is_whole = False
            for operand, _ in shown:
                self.users[operand] += 1
                if self.users[operand] == 1:
                    pending.append(operand)

    @classmethod
    def of(cls, graph: Nodes, root: int, limit: int | None) -> "Excerpt":
        if limit is not None and operator.index(limit) < 0:
            raise ValueError(f"limit must be None or at least 0, not {limit}")
        room = math.inf if limit is None else limit
        full = cls(graph, root, room, narrow=False)
        return full if full.is_whole else cls(graph, root, room, narrow=True)

    def shared(self) -> list[int]:
        """Return the operations that are shown and have several users, operands first."""
        return sorted(node for node, shown in self.opened.items() if shown and self.users[node] > 1)
