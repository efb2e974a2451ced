"""The recorded array, and how NumPy's calls on it reach the functions that record them."""

import functools
import inspect
import sys
from collections.abc import Callable, Iterator, Sequence
from numbers import Number
from typing import Any, NoReturn, TypeVar, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from amplnl._recording import refusals
from amplnl._recording.refusals import RecordingError, unsupported
from amplnl._recording.tape import ZERO, ElementTape, Nodes, Op, Tape

_Handler = TypeVar("_Handler", bound=Callable[..., Any])

HANDLERS: dict[object, Callable[..., Any]] = {}
"""What records each of NumPy's functions and ufuncs, and each pair of a ufunc and its method."""

# The methods of an array that are NumPy's functions of the same name.
_METHODS = frozenset(
    "all any argmax argmin argsort clip conj cumprod cumsum diagonal dot max mean min "  # noqa: SIM905
    "nonzero prod ravel repeat squeeze std sum swapaxes take trace var".split()
)

# SciPy's sparse A @ x leaves the product to x only if x does not convert to an array in these.
_SPARSE_PRODUCTS = ("_matmul_dispatch", "_mul_dispatch")


def handles(*functions: object) -> Callable[[_Handler], _Handler]:
    def register(handler: _Handler) -> _Handler:
        HANDLERS.update(dict.fromkeys(functions, handler))
        return handler

    return register


class Recorded(NDArrayOperatorsMixin):
    """An array of expressions in the variables. It behaves as a NumPy array of float64 or bool."""

    __slots__ = ("_is_logical", "_nodes", "_tape")

    def __init__(self, tape: Tape, nodes: Nodes, is_logical: bool = False) -> None:
        # Views of the nodes alias as views of numbers do, and a NumPy scalar is as immutable.
        self._tape, self._nodes, self._is_logical = tape, nodes, is_logical
        if isinstance(nodes, np.generic):
            self.__class__ = _Scalar

    @property
    def shape(self) -> tuple[int, ...]:
        return self._nodes.shape

    @property
    def ndim(self) -> int:
        return self._nodes.ndim

    @property
    def size(self) -> int:
        return self._nodes.size

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(np.bool_ if self._is_logical else np.float64)

    @property
    def T(self) -> "Recorded":
        return self.transpose()

    @property
    def mT(self) -> "Recorded":
        return self._with(self._nodes.swapaxes(-1, -2))

    @property
    def real(self) -> "Recorded":
        return self

    def fill(self, value: Any) -> None:
        self[...] = value

    def transpose(self, *axes: Any) -> "Recorded":
        return self._with(self._nodes.transpose(*axes))

    def reshape(self, *shape: Any, order: Any = "C") -> "Recorded":
        return self._with(self._nodes.reshape(*shape, order=checked_order(order)))

    def flatten(self, order: Any = "C") -> "Recorded":
        return self._with(self._nodes.flatten(checked_order(order)))

    def astype(self, dtype: Any, copy: bool = True) -> "Recorded":
        if np.dtype(dtype) == self.dtype and not copy:
            return self
        is_logical = checked_dtype(dtype) == np.bool_
        nodes = as_kind(self._tape, self, is_logical).copy()
        return Recorded(self._tape, nodes[()] if self._is_scalar() else nodes, is_logical)

    def copy(self) -> "Recorded":
        return self._with(self._nodes.copy())

    def _is_scalar(self) -> bool:
        return isinstance(self, _Scalar)

    def _with(self, nodes: Nodes) -> "Recorded":
        return Recorded(self._tape, nodes, self._is_logical)

    __copy__ = copy

    def __deepcopy__(self, memo: object) -> "Recorded":
        return self.copy()

    def __getattr__(self, name: str) -> Any:
        # NumPy also applies a ufunc to an array of objects by calling their method of that name.
        function = None if name.startswith("_") else vars(np).get(name)
        if name in _METHODS or (isinstance(function, np.ufunc) and function in HANDLERS):
            return functools.partial(getattr(np, name), self)
        raise AttributeError(str(unsupported(f"the attribute .{name}")))

    def __repr__(self) -> str:
        return f"<recorded {self.dtype} array of shape {self.shape}>"

    def __format__(self, spec: str) -> str:
        return repr(self)  # a function that logs its progress can still be recorded

    def __len__(self) -> int:
        return len(self._nodes)

    def __iter__(self) -> Iterator["Recorded"]:
        return map(self._with, self._nodes)

    def __getitem__(self, index: Any) -> "Recorded":
        return self._with(self._nodes[_plain_index(index)])

    def __setitem__(self, index: Any, value: Any) -> None:
        self._nodes[_plain_index(index)] = as_kind(self._tape, value, self._is_logical)

    def __bool__(self) -> bool:
        if self.size != 1:
            raise ValueError("the truth of an array is ambiguous; use np.any or np.all")
        return bool(decided(self))

    def __float__(self) -> NoReturn:
        raise RecordingError(refusals.AS_NUMBER)

    __int__ = __complex__ = __trunc__ = item = tolist = __float__

    def __round__(self, digits: object = None) -> NoReturn:
        raise unsupported("round")

    def __index__(self) -> NoReturn:
        raise RecordingError(refusals.AS_INDEX)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        """Serve np.array([x[0], x[1]]) with an object for each item, which goes on recording."""
        if dtype is not None and np.dtype(dtype) != object:
            raise RecordingError(refusals.AS_NUMBER)
        if sys._getframe(1).f_code.co_name in _SPARSE_PRODUCTS:
            return np.array(None)
        if self._is_logical:  # among objects, truths would add up as numbers do
            return decided(self)
        items = np.fromiter(self.flatten(), np.object_, self.size)
        items.flags.writeable = bool(copy)  # a change could not reach this array, as a view's must
        return items.reshape(self.shape)

    def __array_function__(
        self, function: Any, types: object, args: tuple[Any, ...], kwargs: dict[str, Any]
    ) -> Any:
        return _call(function, f"{function.__module__}.{function.__name__}", args, kwargs)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        if method == "outer":
            _, (a, b) = operands(*inputs)
            return ufunc(a.reshape(a.shape + (1,) * b.ndim), b, **kwargs)
        if method != "__call__":
            return _call((ufunc, method), f"{ufunc.__name__}.{method}", inputs, kwargs)
        out = kwargs.pop("out", (None,))[0]
        if out is not None and not isinstance(out, Recorded):
            raise RecordingError(refusals.IN_PLACE)
        if out is not None and not any(isinstance(value, Recorded) for value in inputs):
            result = ufunc(*inputs, **kwargs)
        else:
            result = _call(_key_of(ufunc), ufunc.__name__, inputs, kwargs)
        if out is None or out._is_scalar():  # s += 1 rebinds a scalar
            return result
        out[...] = result
        return out


@Number.register
class _Scalar(Recorded):
    """One item. It is a Number so that a test by np.isscalar goes as it does for plain numbers."""

    __slots__ = ()


def _key_of(ufunc: np.ufunc) -> object:
    """SciPy's ufuncs go by name, since importing them takes longer than all of amplnl."""
    if ufunc in HANDLERS:
        return ufunc
    import scipy.special

    return ufunc.__name__ if vars(scipy.special).get(ufunc.__name__) is ufunc else None


def _call(key: object, name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    handler = HANDLERS.get(key)
    if handler is None:
        raise unsupported(name)
    try:
        return handler(*args, **kwargs)
    except TypeError:
        try:
            inspect.signature(handler).bind(*args, **kwargs)
        except TypeError as error:
            raise RecordingError(f"{name} cannot be recorded like this: {error}") from None
        raise


def checked_order(order: Any) -> Any:
    """Refuse the orders that depend on a layout in memory, which recorded arrays do not mimic."""
    if order not in ("C", "F"):
        raise RecordingError(f"order={order!r} cannot be recorded; use 'C' or 'F'")
    return order


def checked_dtype(dtype: Any) -> np.dtype[Any]:
    checked: np.dtype[Any] = np.dtype(dtype)
    if checked not in (np.float64, np.bool_):
        raise RecordingError(f"recorded values cannot be {checked}; use float64, with np.floor")
    return checked


def decided(conditions: Recorded) -> NDArray[np.bool_]:
    """Return the truth of some values at the point of the recording, which then depends on it."""
    outcomes = conditions._tape.decide(truths(conditions._tape, conditions))
    if outcomes is None:
        raise RecordingError(refusals.AS_BRANCH)
    return outcomes


def _plain_index(index: Any) -> Any:
    if isinstance(index, tuple):
        return tuple(map(_plain_index, index))
    if not isinstance(index, Recorded):
        return index
    if not index._is_logical:
        raise RecordingError(refusals.AS_INDEX)
    return decided(index)


def operand(value: Any) -> Recorded | NDArray[Any]:
    """Return a recorded array, or else an array of float64 or bool."""
    if isinstance(value, Recorded):
        return value
    if isinstance(value, list | tuple) and _holds_recorded(value):
        return _stacked(value)
    if isinstance(value, np.ndarray) and (isinstance(value, np.matrix) or hasattr(value, "mask")):
        raise RecordingError(f"a {type(value).__name__} cannot be recorded; use a plain array")
    if hasattr(value, "tocsc"):
        raise RecordingError("a sparse matrix can be recorded only in a product; use @")
    data: NDArray[Any] = np.asarray(value)
    if data.dtype == object:
        items = list(data.flat)
        if _holds_recorded(items):
            return _stacked(items).reshape(data.shape)
        if all(hasattr(item, "__float__") for item in items):
            return data.astype(np.float64)
    if data.dtype.kind not in "biuf":
        kind = data.dtype if isinstance(value, np.ndarray) else type(value).__name__
        raise RecordingError(f"only real numbers can be recorded, not {kind}")
    return data if data.dtype == np.bool_ else data.astype(np.float64, copy=False)


def _stacked(items: Sequence[Any]) -> Recorded:
    return cast(Recorded, HANDLERS[np.stack](items))


def _holds_recorded(items: Sequence[Any]) -> bool:
    return any(
        _holds_recorded(item) if isinstance(item, list | tuple) else isinstance(item, Recorded)
        for item in items
    )


def operands(*values: Any) -> tuple[Tape, list[Recorded | NDArray[Any]]]:
    """Return the operands of an operation, some of them recorded, and the tape that it goes on."""
    converted = [operand(value) for value in values]
    tapes = [value._tape for value in converted if isinstance(value, Recorded)]
    if not tapes:  # NumPy found the recorded value in an axis, an index or the like
        raise RecordingError(refusals.AS_INDEX)
    return next((tape for tape in tapes if isinstance(tape, ElementTape)), tapes[0]), converted


def as_kind(tape: Tape, given: Any, is_logical: bool) -> Nodes:
    """Return a value's nodes on a tape, as truths or as numbers. They may be the value's own."""
    value = operand(given)
    if not isinstance(value, Recorded):
        return tape.constants(value != 0 if is_logical else value)
    if value._tape is not tape:
        if not (isinstance(tape, ElementTape) and tape.can_capture(value._tape)):
            raise RecordingError(refusals.FOREIGN)
        value = Recorded(tape, tape.capture(value._tape, numbers(value._tape, value)))
    # The .nl format keeps truths and numbers apart.
    if value._is_logical == is_logical:
        return value._nodes
    zero = np.asarray(ZERO)
    if is_logical:
        return tape.apply(Op.NE, value._nodes, zero)
    return tape.apply(Op.IF, value._nodes, tape.constants(1.0), zero)


def numbers(tape: Tape, value: Any) -> Nodes:
    return as_kind(tape, value, is_logical=False)


def truths(tape: Tape, value: Any) -> Nodes:
    return as_kind(tape, value, is_logical=True)


def result(tape: Tape, nodes: Nodes, is_logical: bool = False) -> Recorded:
    """Wrap new nodes. As from a ufunc, a result without axes is a scalar."""
    return Recorded(tape, nodes[()], is_logical)


def all_logical(values: list[Recorded | NDArray[Any]]) -> bool:
    return all(value.dtype == np.bool_ for value in values)
