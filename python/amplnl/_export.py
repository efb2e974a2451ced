"""A problem as C, as Fortran, or as a .nl file."""

import contextlib
import os

from amplnl import _wire
from amplnl._core import Evaluator
from amplnl._files import write_atomically
from amplnl._source import StrPath


class Exports(Evaluator):
    """The methods of Problem that write it out."""

    def to_c(self, *, prefix: str = "nl", hessian: bool = True) -> str:
        """Return self-contained, reentrant C99 for the functions and their derivatives.

        Orders and signs are those of the problem. The source's comments say how to call it.
        A model that calls imported functions is refused.

        Args:
            prefix: The start of every public name, as in nl_obj.
            hessian: False leaves out second derivatives, which can be most of the text.
        """
        return _source_text(self, prefix, hessian, fortran=False)

    def to_fortran(self, *, prefix: str = "nl", hessian: bool = True) -> str:
        """Return the routines of to_c as a Fortran 2008 module, by default named nl_model."""
        return _source_text(self, prefix, hessian, fortran=True)

    def write_nl(self, path: StrPath, binary: bool = False) -> None:
        """Write the model, with all its objectives. A path that ends in .gz is compressed.

        Names go to .row and .col files beside it. Where the model has none, such a file is
        removed, since it would be read as this model's. Each file is replaced atomically.
        """
        name = os.fsdecode(path)
        nl, row, col = map(bytes, _wire.ask(self, "format_nl", binary=bool(binary)))
        if name.endswith(".gz"):
            nl = _compressed(nl)
        write_atomically(name, nl)
        if not os.path.isfile(name):  # a pipe or a device has nothing beside it
            return
        stub = name.removesuffix(".gz").removesuffix(".nl")
        for beside, names in (stub + ".row", row), (stub + ".col", col):
            if names:
                write_atomically(beside, names)
            else:
                with contextlib.suppress(FileNotFoundError):
                    os.unlink(beside)


def _compressed(contents: bytes) -> bytes:
    """Return a gzip file, made in steps between which Ctrl-C is heard."""
    import zlib

    step, packer = 1 << 18, zlib.compressobj(9, wbits=16 + zlib.MAX_WBITS)
    parts = [packer.compress(contents[at : at + step]) for at in range(0, len(contents), step)]
    return b"".join([*parts, packer.flush()])


def _source_text(problem: Evaluator, prefix: str, hessian: bool, *, fortran: bool) -> str:
    if not isinstance(prefix, str):
        raise TypeError(f"prefix must be a string, not {type(prefix).__name__}")
    if not prefix:  # the engine would take it for the default
        raise ValueError("the prefix must not be empty")
    text = _wire.ask(problem, "export", fortran=fortran, prefix=prefix, hessian=bool(hessian))
    return str(text, "ascii")
