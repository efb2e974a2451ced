"""One problem in Ipopt's C interface."""

from typing import Self

from amplnl import _core
from amplnl._arrays import Floats
from amplnl._solvers.ipopt_interface import Library, encoded
from amplnl._solvers.options import spellings

*_EVALUATORS, _AFTER_ITERATION = _core.ipopt_callbacks()


class Instance:
    """An IpoptProblem with amplnl's callbacks."""

    def __init__(self, library: Library, handle: int) -> None:
        self._library, self._handle = library, handle
        self._options: dict[str, tuple[type, object]] = {}
        library.set_callback(handle, _AFTER_ITERATION)
        library.set_text(handle, b"option_file_name", b"")

    @classmethod
    def create(
        cls, library: Library, bounds: tuple[bytes, ...], jac_nnz: int, hess_nnz: int
    ) -> Self | None:
        lb, ub, cl, cu = bounds
        n, m = len(lb) // 8, len(cl) // 8
        handle = library.create(n, lb, ub, m, cl, cu, jac_nnz, hess_nnz, 0, *_EVALUATORS)
        return cls(library, handle) if handle else None

    def remove_console(self) -> None:
        self._library.remove_console(self._handle)

    def set_form(self, name: str, form: str | int | float) -> bool:
        library, key = self._library, name.encode(errors="replace")
        if isinstance(form, str):
            return bool(library.set_text(self._handle, key, encoded(form)))
        setter = library.set_integer if isinstance(form, int) else library.set_real
        return bool(setter(self._handle, key, form))

    def set_option(self, name: str, value: object) -> bool:
        """Set an option in whichever type Ipopt takes, and tell whether it took one."""
        if self._options.get(name) == (type(value), value):
            return True
        for form in spellings(value):
            if self.set_form(name, form):
                self._options[name] = type(value), value
                return True
        return False

    def set_scaling(self, objective: float, variables: Floats, rows: Floats) -> None:
        self._library.set_scaling(self._handle, objective, variables.tobytes(), rows.tobytes())

    def open_log(self, path: str, level: int) -> bool:
        return bool(self._library.open_log(self._handle, encoded(path), level))

    def release(self) -> tuple[int, int, int]:
        """Hand the instance to _core.run_ipopt, which solves and frees it under one lock."""
        handle, self._handle = self._handle, 0
        return self._library.solve_address, self._library.free_address, handle

    def lend(self) -> tuple[int, int, int]:
        """Have _core.run_ipopt solve, and not free. Freeing MUMPS would need its lock."""
        return self._library.solve_address, 0, self._handle

    def close(self) -> None:
        handle, self._handle = self._handle, 0
        if handle:
            self._library.free(handle)

    __del__ = close
