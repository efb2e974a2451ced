"""Turns a Pyomo model into the files of a .nl model, in memory."""

import io
from typing import Any, NamedTuple

from pyomo.repn.plugins.nl_writer import NLWriter, NLWriterInfo

from amplnl import _options
from amplnl._source import Source


class Written(NamedTuple):
    """A model as Pyomo wrote it."""

    source: Source
    info: NLWriterInfo
    libraries: list[bytes]  # of its ExternalFunctions, as Problem._load takes them


def write(model: Any, **options: Any) -> Written:
    """Write a model or a block. The options are NLWriter's, and so are their defaults.

    Those scale and presolve the model. There are names only with symbolic_solver_labels.
    """
    files = [io.StringIO(newline="") for _ in ("nl", "row", "col")]
    info = NLWriter().write(model, *files, **options)
    source = Source(model.name, *(file.getvalue().encode() for file in files))
    return Written(source, info, _options.library_paths(info.external_function_libraries))
