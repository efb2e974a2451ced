"""amplnl.elements: one function, recorded once, for every element of a mesh."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from amplnl._recording import refusals
from amplnl._recording.array import Recorded, numbers, operand, operands
from amplnl._recording.replay import apply_template
from amplnl._recording.tape import ElementTape, Floats, Nodes, Op, Shifted, Template

_Array = Recorded | NDArray[Any]
_Argument = Nodes | Shifted | Floats


def elements(f: Callable[..., Any], *arrays: Any) -> Any:
    """Return np.stack([f(*rows) for rows in zip(*arrays)]), having recorded f only once.

    Memory grows with the arrays and not with the operations in f, and all the elements run as one
    vectorised kernel. f may return a scalar or an array. It chooses with np.where, not with `if`.

    Args:
        f: A NumPy-style function of one element.
        arrays: Variables, expressions or data, with a row for each element. If all are data, so
            is the result.
    """
    converted = [operand(array) for array in arrays]
    lengths = {array.shape[:1] for array in converted}
    if len(lengths) != 1 or () in lengths:
        shapes = [array.shape for array in converted]
        raise ValueError(
            f"elements needs arrays whose first axes are equal, not the shapes {shapes}"
        )
    count = len(converted[0])
    is_data = not any(isinstance(array, Recorded) for array in converted)
    outer = None if is_data else operands(*converted)[0]
    if isinstance(outer, ElementTape):
        return np.stack([f(*rows) for rows in zip(*converted, strict=True)])

    body = ElementTape(outer)
    arguments: list[_Argument] = []
    parameters = [_parameter(body, array, arguments) for array in converted]
    with refusals.explained():
        returned = operand(f(*parameters))
    outputs = numbers(body, returned)
    for captured in body.captured:
        arguments += [np.broadcast_to(node, count) for node in captured]
    name = getattr(f, "__name__", type(f).__name__)
    template, shape = Template(name, body, outputs.flatten(), arguments), (count, *outputs.shape)

    if body.outer is not None:
        values: Any = Recorded(body.outer, body.outer.add(Op.ELEMENTS, shape, template=template))
    elif count * outputs.size == 0:
        values = np.empty(shape)
    else:
        values = apply_template(template, count * outputs.size, np.empty((0, 1))).reshape(shape)
    return values.astype(returned.dtype, copy=False)


def _parameter(body: ElementTape, array: _Array, arguments: list[_Argument]) -> Recorded:
    """Return what stands for a row of an array, and add an argument for each variable in that."""
    nodes = np.empty(array.shape[1:], np.int32)
    table = numbers(body.outer or array._tape, array) if isinstance(array, Recorded) else array
    for item in np.ndindex(nodes.shape):
        column = table[(slice(None), *item)]
        if isinstance(array, Recorded):
            arguments.append(_compact(column, arguments))
        elif len(column) > 0 and (column == column[0]).all():
            nodes[item] = body.constants(column[0])
            continue
        else:
            arguments.append(column.astype(np.float64))
        nodes[item] = body.add(Op.VARIABLES, ())
    return Recorded(body, nodes[()]).astype(array.dtype, copy=False)


def _compact(column: Nodes, earlier: list[_Argument]) -> Nodes | Shifted:
    """Store the nodes of a vertex's other coordinates as shifts of those of its first."""
    if len(column) > 1:
        stride = column[-1] - column[0]
        for source, other in enumerate(earlier):
            if isinstance(other, Shifted) or other.dtype != np.int32:
                continue
            shift = column[0] - other[0]
            if other[-1] - other[0] == stride and (column - other == shift).all():
                return Shifted(source, int(shift))
    return column.copy()
