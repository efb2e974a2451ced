"""What a recorded array holds: its nodes, and the type that NumPy would give its items."""

from typing import Any

import numpy as np

from amplnl._recording.tape import Nodes, Tape


class Items:
    """The state of a recorded array, for the modules on which array.py builds."""

    __slots__ = ("_integers", "_is_logical", "_nodes", "_tape")

    _tape: Tape
    _nodes: Nodes
    _is_logical: bool
    _integers: np.dtype[Any] | None
    """The type that NumPy would give these numbers, if they are counts or the like."""

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(np.bool_ if self._is_logical else np.float64)

    def _is_float(self) -> bool:
        return not self._is_logical and self._integers is None


def numpy_type(value: Any) -> np.dtype[Any]:
    """Return the type of an operand in a run of the same code on plain numbers."""
    if isinstance(value, Items):
        return value.dtype if value._integers is None else value._integers
    own: np.dtype[Any] = np.asarray(value).dtype
    return np.dtype(np.float64) if own.kind == "O" else own


def range_of(integers: np.dtype[Any]) -> tuple[float, float]:
    return float(np.iinfo(integers).min), float(np.iinfo(integers).max)
