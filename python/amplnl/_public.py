"""Makes pickles and tracebacks say `amplnl.Name`, which leaves the private modules free to move.

Setting `__module__` does that for a function. On a class it would break inspect.getsource, which
looks for the class in that module's file, so classes keep their own.
"""

import copyreg
from collections.abc import Iterable
from typing import Any, cast

_PACKAGE = "amplnl"
_classes: set[type] = set()


def publish(public: Iterable[Any]) -> None:
    """Give the package's functions and classes their public names."""
    for item in public:
        if not isinstance(item, type):
            item.__module__ = _PACKAGE
            continue
        _classes.add(item)
        copyreg.pickle(item, _reduce)  # for this class alone, not for a user's subclass
        if issubclass(item, BaseException):
            line = vars(item).get("__firstlineno__")
            item.__module__ = _PrintedAsPackage(item.__module__)
            if line is not None:  # Python 3.13 forgets it when the module is set
                item.__firstlineno__ = line  # type: ignore[attr-defined]


def by_public_name(cls: type) -> object:
    """Return what to pickle in place of a class, and unpickles as that class."""
    return _Reference(cls, cls.__name__) if cls in _classes else cls


class _Reference:
    """Stands for something callable, and pickles as its path within the package."""

    def __init__(self, target: Any, path: str) -> None:
        self._target, self._path = target, path

    def __reduce__(self) -> tuple[Any, ...]:
        import pkgutil

        return pkgutil.resolve_name, (f"{_PACKAGE}:{self._path}",)

    def __call__(self, *arguments: object) -> object:
        # The copy module calls a reduction without pickling it.
        return self._target(*(a._target if isinstance(a, _Reference) else a for a in arguments))


def _reduce(instance: object) -> tuple[Any, ...]:
    """Return an instance's own reduction, with its class referred to by name."""
    cls = type(instance)
    make, arguments, *state = cast("tuple[Any, ...]", instance.__reduce_ex__(2))
    if make is cls:
        return by_public_name(cls), arguments, *state
    # Otherwise it is copyreg.__newobj__, whose first argument is the class.
    new = _Reference(cls.__new__, f"{cls.__name__}.__new__")
    return new, (by_public_name(cls), *arguments[1:]), *state


class _PrintedAsPackage(str):
    """An exception's true module, which a traceback shows as the package.

    Doctests match `amplnl.Name` in a traceback, and inspect.getsource needs the true module: no
    plain string serves both. The interpreter prints str(module), and the traceback module prints
    module + ".". Whatever else prints it shows the private name, and nothing worse.
    """

    def __str__(self) -> str:
        return _PACKAGE

    def __add__(self, rest: str) -> str:
        return _PACKAGE + rest

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (_PACKAGE,)
