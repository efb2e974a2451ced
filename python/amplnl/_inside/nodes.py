"""A row's graph, copied out of the engine."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from amplnl._inside.ragged import Ragged


@dataclasses.dataclass(eq=False)
class Nodes:
    """Nodes in flat arrays, operands first."""

    words: list[str]
    ops: NDArray[Any]
    names: NDArray[Any]
    variables: NDArray[Any]
    args: Sequence[NDArray[Any]]
    numbers: Sequence[NDArray[Any]]

    def __post_init__(self) -> None:
        self.operands_of, self.numbers_of = Ragged(*self.args).at, Ragged(*self.numbers).at

    def op(self, node: int) -> str:
        return self.words[int(self.ops[node])]

    def name(self, node: int) -> str:
        return self.words[int(self.names[node])]
