"""Many short lists in one array, as the engine sends them."""

from typing import Any, NamedTuple

from numpy.typing import NDArray


class Ragged(NamedTuple):
    start: NDArray[Any]
    items: NDArray[Any]

    def at(self, index: int) -> NDArray[Any]:
        return self.items[self.start.item(index) : self.start.item(index + 1)]
