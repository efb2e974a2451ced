"""Waits in a way that Ctrl-C can end. On Windows it does not end the wait for a lock."""

import contextlib
import queue
from typing import TypeVar

_Item = TypeVar("_Item")
_SECONDS_BETWEEN_LOOKS = 0.1


def take(items: queue.SimpleQueue[_Item]) -> _Item:
    """Return the next item, when there is one."""
    while True:
        with contextlib.suppress(queue.Empty):
            return items.get(timeout=_SECONDS_BETWEEN_LOOKS)
