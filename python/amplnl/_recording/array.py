"""The recorded array, and how NumPy's calls on it reach the functions that record them."""

import functools
import inspect
import sys
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from numbers import Number
from typing import Any, NoReturn, TypeVar, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from amplnl._recording import refusals
from amplnl._recording.gaps import compare, declare_gaps, gaps_of
from amplnl._recording.items import Items, numpy_type, range_of
from amplnl._recording.objects import as_objects, refresh_objects
from amplnl._recording.refusals import NestedElementsError, RecordingError, unsupported
from amplnl._recording.rehearsal import laid_out, rehearse
from amplnl._recording.tape import ZERO, ElementTape, Nodes, Op, Tape
from amplnl._recording.terms import Terms

_Handler = TypeVar("_Handler", bound=Callable[..., Any])

HANDLERS: dict[object, Callable[..., Any]] = {}
"""What records each of NumPy's functions and ufuncs, and each pair of a ufunc and its method."""

# The methods of an array that are NumPy's functions of the same name.
_METHODS = frozenset(
    "all any argmax argmin argsort clip cumprod cumsum diagonal dot max mean min "  # noqa: SIM905
    "nonzero prod ravel repeat squeeze std sum swapaxes take trace var".split()
)

# SciPy's sparse A @ x leaves the product to x only if x does not convert to an array in these.
_SPARSE_PRODUCTS = ("_matmul_dispatch", "_mul_dispatch")

_IN_HANDLER = ContextVar("in_handler", default=False)


def handles(*functions: object) -> Callable[[_Handler], _Handler]:
    def register(handler: _Handler) -> _Handler:
        HANDLERS.update(dict.fromkeys(functions, handler))
        return handler

    return register


class Recorded(Items, NDArrayOperatorsMixin):
    """An array of expressions in the variables. It behaves as a NumPy array of float64 or bool."""

    __slots__ = ()

    def __init__(self, tape: Tape, nodes: Nodes, is_logical: bool = False) -> None:
        # Views of the nodes alias as views of numbers do, and a NumPy scalar is as immutable.
        self._tape, self._nodes, self._is_logical = tape, nodes, is_logical
        self._integers = None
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
    def T(self) -> "Recorded":
        return self.transpose()

    @property
    def mT(self) -> "Recorded":
        return self._with(self._nodes.swapaxes(-1, -2))

    @property
    def real(self) -> "Recorded":
        return self

    def conj(self) -> "Recorded":
        return self

    conjugate = conj

    def fill(self, value: Any) -> None:
        self[...] = value

    def transpose(self, *axes: Any) -> "Recorded":
        return self._with(self._nodes.transpose(*axes))

    def reshape(self, *shape: Any, order: Any = "C") -> "Recorded":
        return self._with(self._nodes.reshape(*shape, order=checked_order(order)))

    def flatten(self, order: Any = "C") -> "Recorded":
        return self._with(self._nodes.flatten(checked_order(order)))

    def astype(self, dtype: Any, copy: bool = True) -> "Recorded":
        if np.dtype(dtype) == self.dtype and self._integers is None and not copy:
            return self
        is_logical = checked_dtype(dtype) == np.bool_
        nodes = laid_out(as_kind(self._tape, self, is_logical), self._nodes)
        return Recorded(self._tape, nodes[()] if self._is_scalar() else nodes, is_logical)

    def copy(self) -> "Recorded":
        return self._with(self._nodes.copy())

    def _is_scalar(self) -> bool:
        return isinstance(self, _Scalar)

    def _with(self, nodes: Nodes) -> "Recorded":
        moved = Recorded(self._tape, nodes, self._is_logical)
        moved._integers = self._integers
        return moved

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        self._integers = None  # which pickles of 0.1.0 lack
        for name, value in state[1].items():
            setattr(self, name, value)

    def __copy__(self) -> "Recorded":
        return self._with(self._nodes.copy("K"))

    def __deepcopy__(self, memo: object) -> "Recorded":
        return self.__copy__()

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
        return self._with(self._nodes[plain_index(index)])

    def __setitem__(self, index: Any, value: Any) -> None:
        self._nodes[plain_index(index)] = as_items_of(self, self._tape, value)
        refresh_objects(self)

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
        return as_objects(self, is_view=not copy)

    def __array_function__(
        self, function: Any, types: object, args: tuple[Any, ...], kwargs: dict[str, Any]
    ) -> Any:
        name = f"{function.__module__}.{function.__name__}"
        return _call(HANDLERS.get(function), function, name, args, kwargs)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        function, name = getattr(ufunc, method), f"{ufunc.__name__}.{method}"
        if method not in ("__call__", "outer"):
            return _call(HANDLERS.get((ufunc, method)), function, name, inputs, kwargs)
        out = kwargs.pop("out", (None,))[0]
        if out is not None and not isinstance(out, Recorded):
            raise RecordingError(refusals.IN_PLACE)
        if out is not None and not any(isinstance(value, Recorded) for value in inputs):
            result = function(*inputs, **kwargs)
        elif method == "outer":
            result = _call(functools.partial(_outer, ufunc), function, name, inputs, kwargs)
        else:
            result = _call(HANDLERS.get(_key_of(ufunc)), ufunc, ufunc.__name__, inputs, kwargs)
        if out is None or out._is_scalar():  # s += 1 rebinds a scalar
            return result
        if out._integers is not None and numpy_type(result).kind == "f":
            out._integers = None  # NumPy has no answer to differ from
        out[...] = result
        return out


@Number.register
class _Scalar(Recorded):
    """One item. It is a Number so that a test by np.isscalar goes as it does for plain numbers."""

    __slots__ = ()

    def __mul__(self, other: Any) -> Any:
        return self._times(other, False) if self._defers(other) else super().__mul__(other)

    def __rmul__(self, other: Any) -> Any:
        return self._times(other, True) if self._defers(other) else super().__rmul__(other)

    def _defers(self, factor: object) -> bool:
        return type(factor) in (float, int, bool) and self._is_float()

    def _times(self, coef: float, is_coef_first: bool) -> "_PendingSum":
        return _PendingSum(self._tape, Terms(float(coef), self._nodes, is_coef_first), 1)


class _PendingSum(_Scalar):
    """The sum of the first of some Terms. It goes on the tape when its node is first needed."""

    __slots__ = ("_count", "_terms")

    def __init__(self, tape: Tape, terms: Terms, count: int) -> None:
        self._tape, self._is_logical, self._integers = tape, False, None
        self._terms: Terms | None = terms
        self._count = count

    def __getattr__(self, name: str) -> Any:
        if name != "_nodes" or self._terms is None:
            return super().__getattr__(name)
        self._nodes, self._terms = self._terms.record(self._tape, self._count)[()], None
        return self._nodes

    def __add__(self, other: Any) -> Any:
        if type(other) is _PendingSum and other._count == 1 and other._tape is self._tape:
            terms, last = self._terms, other._terms
            is_open = terms and len(terms.nodes) == self._count
            if terms and last and is_open and terms.is_coef_first == last.is_coef_first:
                terms.coefs.append(last.coefs[0])
                terms.nodes.append(last.nodes[0])
                return _PendingSum(self._tape, terms, self._count + 1)
        return super().__add__(other)


def _outer(ufunc: np.ufunc, a: Any, b: Any) -> Any:
    _, (a, b) = operands(a, b)
    return ufunc(a.reshape(a.shape + (1,) * b.ndim), b)


def _key_of(ufunc: np.ufunc) -> object:
    """SciPy's ufuncs go by name, since importing them takes longer than all of amplnl."""
    if ufunc in HANDLERS:
        return ufunc
    import scipy.special

    return ufunc.__name__ if vars(scipy.special).get(ufunc.__name__) is ufunc else None


def _call(
    handler: Callable[..., Any] | None,
    function: Callable[..., Any],
    name: str,
    args: tuple[Any, ...],
    kwargs: dict[str, Any],
) -> Any:
    if handler is None:
        raise unsupported(name)
    is_users = not _IN_HANDLER.get()
    token = _IN_HANDLER.set(True)
    try:
        made = handler(*args, **kwargs)
        if is_users and isinstance(made, Recorded):
            model = rehearse(made, function, args, kwargs)
            if model is not None:
                return _like(model, made, function)
        return made
    except TypeError:
        try:
            inspect.signature(handler).bind(*args, **kwargs)
        except TypeError as error:
            raise RecordingError(f"{name} cannot be recorded like this: {error}") from None
        raise
    finally:
        _IN_HANDLER.reset(token)


def _like(model: NDArray[Any], made: Recorded, function: object) -> Recorded:
    """Give the result of a call the type and the order in memory of NumPy's."""
    is_integer, is_logical = model.dtype.kind in "iu", model.dtype == np.bool_
    if is_integer and function is np.reciprocal:
        raise RecordingError(refusals.AS_INTEGERS)
    if is_integer:
        made = wrapped(made, model.dtype)
    nodes = laid_out(as_kind(made._tape, made, is_logical), model)
    made = Recorded(made._tape, nodes[()] if made._is_scalar() else nodes, is_logical)
    made._integers = model.dtype if is_integer else None
    return made


def wrapped(whole: Recorded, integers: np.dtype[Any] | None) -> Recorded:
    """Return whole numbers as a type of integers holds them, if any. Small types wrap round."""
    if integers is not None and integers != np.int64:
        least, most = range_of(integers)
        whole = (whole - least) % (most - least + 1) + least
    whole._integers = integers
    return whole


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


def plain_index(index: Any) -> Any:
    if isinstance(index, tuple):
        return tuple(map(plain_index, index))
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
        value = _captured(tape, value)
    # The .nl format keeps truths and numbers apart.
    if value._is_logical == is_logical:
        return value._nodes
    zero = np.asarray(ZERO)
    if is_logical:
        return compare(tape, Op.NE, value._nodes, zero)
    return tape.apply(Op.IF, value._nodes, tape.constants(1.0), zero)


def _captured(tape: Tape, value: Recorded) -> Recorded:
    """Bring a value of the tape outside into a function of an element."""
    outer = value._tape
    if not (isinstance(tape, ElementTape) and tape.can_capture(outer)):
        is_nested = isinstance(tape, ElementTape) and isinstance(outer, ElementTape)
        raise (NestedElementsError if is_nested else RecordingError)(refusals.FOREIGN)
    nodes = tape.capture(outer, numbers(outer, value))
    if (gaps := gaps_of(outer, value._nodes)) is not None:
        declare_gaps(tape, nodes, truths(tape, Recorded(outer, gaps, is_logical=True)))
    return Recorded(tape, nodes)


def as_items_of(array: Any, tape: Tape, value: Any) -> Nodes:
    """Return the nodes of a value that is to be stored in an array, and so must be of its type."""
    converted = operand(array)
    stored = numpy_type(converted if isinstance(converted, Recorded) else array)
    if stored.kind in "iu":
        given = operand(value)
        if isinstance(given, Recorded):
            fits = np.can_cast(numpy_type(given), stored)
        else:
            fits = np.array_equal(given, np.clip(np.floor(given), *range_of(stored)))
        if not fits:
            raise RecordingError(refusals.AS_INTEGERS)
    return as_kind(tape, value, stored == np.bool_)


def numbers(tape: Tape, value: Any) -> Nodes:
    return as_kind(tape, value, is_logical=False)


def truths(tape: Tape, value: Any) -> Nodes:
    return as_kind(tape, value, is_logical=True)


def result(tape: Tape, nodes: Nodes, is_logical: bool = False) -> Recorded:
    """Wrap new nodes. As from a ufunc, a result without axes is a scalar."""
    return Recorded(tape, nodes[()], is_logical)


def all_logical(values: list[Recorded | NDArray[Any]]) -> bool:
    return all(value.dtype == np.bool_ for value in values)
