"""Arrays with an object for each item, which are what np.asarray makes of recorded arrays."""

import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from amplnl._recording.items import Items


def as_objects(array: Any, is_view: bool) -> NDArray[Any]:
    """Return the objects. In NumPy a view shows later writes, so the tape keeps track of it."""
    objects: NDArray[Any] = np.empty_like(array._nodes, np.object_)
    objects[...] = np.fromiter(array.flatten(), np.object_, array.size).reshape(array.shape)
    if is_view:
        objects.flags.writeable = False  # a change could not reach the array
        if isinstance(array._nodes, np.ndarray):
            array._tape.objects.append((weakref.ref(objects), array, array._nodes.copy()))
    return objects


def refresh_objects(changed: Items) -> None:
    """Show a write to an array in the objects that are views of it."""
    tape = changed._tape
    tape.objects = [entry for entry in tape.objects if entry[0]() is not None]
    for reference, source, shown in tape.objects:
        objects = reference()
        if objects is not None and np.may_share_memory(source._nodes, changed._nodes):
            objects.flags.writeable = True
            for item in map(tuple, np.argwhere(source._nodes != shown)):
                objects[item], shown[item] = source[item], source._nodes[item]
            objects.flags.writeable = False
