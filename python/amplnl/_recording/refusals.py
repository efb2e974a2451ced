"""What cannot be recorded, and what to use instead."""

import contextlib
import re
from collections.abc import Iterator

from amplnl._errors import Error


class RecordingError(Error, TypeError):
    """An operation on recorded values cannot be differentiated as it is written."""


class NestedElementsError(RecordingError):
    """The values of two functions of an element have met."""


AS_NUMBER = (
    "a recorded value cannot become a plain number, which would lose its derivative. Use NumPy's "
    "functions, not those of math or float(), and leave out dtype=float. Join values with "
    "np.stack; to fill an array, make it with np.zeros_like(x, shape=...)"
)
AS_INDEX = "a recorded value cannot be an index or a count; choose between values with np.where"
AS_BRANCH = (
    "if, while, and, or, min, max, masks and sorting need a value, which a variable does not have "
    "here. Use np.where(condition, a, b), the operators & | ~, np.minimum or np.maximum"
)
IN_PLACE = (
    "an array of plain numbers cannot hold recorded values. Write a = a + b for a += b, or make "
    "the array with np.zeros_like(x, shape=...)"
)
AS_INTEGERS = (
    "in NumPy this array holds integers, and would cut off fractions. Make it of floats, as in "
    "np.where(c, 1.0, 0.0) or a.astype(float)"
)
FOREIGN = (
    "these recorded values belong to different recordings: to two Models, to two calls of a "
    "function, or to the inside and the outside of amplnl.elements"
)

_REFUSED_OBJECTS = (
    r"dtype\('O'\)|dtype.*object|no callable \w+ method|unsupported data types|object arrays are"
)
_OBJECT_ARRAYS = (
    "np.array, np.asarray and much of SciPy turn recorded values into an array of objects, which "
    "many functions refuse. Use np.stack or np.concatenate, and NumPy's own functions."
)

_INSTEAD = {
    **dict.fromkeys(("zeros", "ones", "empty", "full"), "np.zeros_like(x, shape=...) or its kin"),
    "fmin": "np.minimum",
    "fmax": "np.maximum",
    "rint": "np.floor(x + 0.5)",
    "round": "np.floor(x + 0.5)",
    "nansum": "np.sum",
    "gradient": "np.diff",
    "ediff1d": "np.diff",
    "interp": "np.select or np.where",
    "slogdet": "np.log(np.linalg.det(A))",
    "vector_norm": "np.linalg.norm",
    "matrix_norm": "np.linalg.norm",
    "vecdot": "np.sum(a * b, axis=-1)",
    "at": "indexing or np.add.at",
}
_BASICS = "arithmetic, NumPy's elementary functions, indexing, np.sum, @, np.stack and np.where"


def unsupported(call: str) -> RecordingError:
    instead = _INSTEAD.get(call.rpartition(".")[2], _BASICS)
    return RecordingError(f"{call} cannot be recorded; use {instead}")


@contextlib.contextmanager
def explained() -> Iterator[None]:
    """Run a user's function, and mend the errors in which NumPy hides what went wrong."""
    try:
        yield
    except (TypeError, ValueError) as error:
        if isinstance(error.__cause__, RecordingError):  # from assignment to an item
            raise error.__cause__.with_traceback(error.__traceback__) from None
        if re.search(_REFUSED_OBJECTS, str(error)):
            error.add_note(_OBJECT_ARRAYS)
        raise
