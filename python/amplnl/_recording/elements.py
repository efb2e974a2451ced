"""amplnl.elements: one function, recorded once, for every element of a mesh."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from amplnl._recording import refusals
from amplnl._recording.array import Recorded, numbers, operand, operands, truths
from amplnl._recording.gaps import declare_gaps, gaps_of
from amplnl._recording.items import numpy_type
from amplnl._recording.replay import apply_template
from amplnl._recording.tape import ElementTape, Floats, Nodes, Op, Shifted, Tape, Template

_Array = Recorded | NDArray[Any]
_Argument = Nodes | Shifted | Floats


def elements(f: Callable[..., Any], *arrays: Any) -> Any:
    """Apply one function to every element of a mesh, recording it only once.

    Memory grows with the arrays and not with the operations in f, and all the elements run as
    one vectorised kernel.

    Parameters
    ----------
    f : callable
        A NumPy-style function of one element, which returns a scalar or an array. It chooses
        with ``np.where``, not with ``if``.
    *arrays : array_like
        Variables, expressions or data, with a row for each element.

    Returns
    -------
    recorded array or ndarray
        Equal to ``np.stack([f(*rows) for rows in zip(*arrays)])``. If all the arrays are data,
        so is this.

    Examples
    --------
    >>> model = amplnl.Model()
    >>> x = model.variables(3, x0=[0, 1, 3])
    >>> springs = amplnl.elements(lambda ends: (ends[1] - ends[0]) ** 2, x[[[0, 1], [1, 2]]])
    >>> model.minimize(springs.sum())
    >>> prob = model.problem()
    >>> prob.obj(prob.x0)
    5.0
    """
    converted = [_typed(array) for array in arrays]
    lengths = {array.shape[:1] for array in converted}
    if len(lengths) != 1 or () in lengths:
        shapes = [array.shape for array in converted]
        raise ValueError(
            f"elements needs arrays whose first axes are equal, not the shapes {shapes}"
        )
    is_data = not any(isinstance(array, Recorded) for array in converted)
    outer = None if is_data else operands(*converted)[0]
    # Templates do not nest, so elements that read the values of an element are written out.
    if not isinstance(outer, ElementTape):
        with contextlib.suppress(refusals.NestedElementsError):
            return _from_template(f, converted, outer)
    return np.stack([f(*rows) for rows in zip(*map(np.copy, converted), strict=True)])


def _typed(array: Any) -> _Array:
    """Return an operand whose integers stay integers, since their arithmetic may wrap round."""
    converted = operand(array)
    if isinstance(converted, Recorded) or numpy_type(array).kind not in "iu":
        return converted
    return np.asarray(array)


def _from_template(f: Callable[..., Any], arrays: list[_Array], outer: Tape | None) -> Any:
    body, count = ElementTape(outer), len(arrays[0])
    arguments: list[_Argument] = []
    parameters = [_parameter(body, array, arguments) for array in arrays]
    with refusals.explained():
        returned = operand(f(*parameters))
    outputs = numbers(body, returned)
    for captured in body.captured:
        arguments += [np.broadcast_to(node, count) for node in captured]
    name = getattr(f, "__name__", type(f).__name__)
    template, shape = Template(name, body, outputs.flatten(), arguments), (count, *outputs.shape)

    if body.outer is not None:
        values = Recorded(body.outer, body.outer.add(Op.ELEMENTS, shape, template=template))
        if (gaps := gaps_of(body, outputs)) is not None:
            flags = numbers(body, Recorded(body, gaps, is_logical=True)).flatten()
            nodes = body.outer.add(Op.ELEMENTS, shape, template=template._replace(outputs=flags))
            declare_gaps(body.outer, values._nodes, truths(body.outer, Recorded(body.outer, nodes)))
        return _with_type_of(returned, values)
    if count * outputs.size == 0:
        return np.empty(shape, returned.dtype)
    data = apply_template(template, count * outputs.size, np.empty((0, 1))).reshape(shape)
    return data.astype(returned.dtype, copy=False)


def _parameter(body: ElementTape, array: _Array, arguments: list[_Argument]) -> Recorded:
    """Return what stands for a row of an array, and add an argument for each variable in that."""
    nodes = np.empty(array.shape[1:], np.int32)
    table = numbers(body.outer or array._tape, array) if isinstance(array, Recorded) else array
    for item in np.ndindex(nodes.shape):
        column = table[(slice(None), *item)]
        if isinstance(array, Recorded):
            arguments.append(_compact(column, arguments))
        elif len(column) > 0 and (column == column[0]).all():
            nodes[item] = body.constants(float(column[0]))
            continue
        else:
            arguments.append(column.astype(np.float64))
        nodes[item] = body.add(Op.VARIABLES, ())
    if (gaps := _gaps_in(array)) is not None:
        declare_gaps(body, nodes, truths(body, _parameter(body, gaps, arguments)))
    return _with_type_of(array, Recorded(body, nodes[()]))


def _with_type_of(model: _Array, values: Recorded) -> Recorded:
    dtype = numpy_type(model)
    if dtype.kind not in "iu":
        return values.astype(dtype, copy=False)
    values._integers = dtype
    return values


def _gaps_in(array: _Array) -> _Array | None:
    if not isinstance(array, Recorded):
        return missing if (missing := np.isnan(array)).any() else None
    gaps = gaps_of(array._tape, array._nodes)
    return None if gaps is None else Recorded(array._tape, gaps, is_logical=True)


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
