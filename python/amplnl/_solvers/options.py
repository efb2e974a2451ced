"""The user's options: as Python, a command line and an options file spell them."""

import contextlib
import numbers
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

_FORTRAN_NUMBER = re.compile(r"[-+]?[\d.]+[dD][-+]?\d+")


def _plain(value: object) -> object:
    return os.fsdecode(value) if isinstance(value, bytes | os.PathLike) else value


def plain(options: Mapping[Any, Any]) -> dict[str, Any]:
    """Return options with text in place of the bytes that cyipopt allows, and of paths."""
    return {str(_plain(name)): _plain(value) for name, value in options.items()}


def renamed(options: Mapping[str, Any], synonym: str, name: str) -> dict[str, Any]:
    return {name if key == synonym else key: value for key, value in options.items()}


def parsed(option: str, text: str) -> Any:
    """Return the integer, real number or truth value that a word spells, or else the word."""
    if option.endswith(("_file", "_name", "_funclibs")):
        return text
    number = text.lower().replace("d", "e") if _FORTRAN_NUMBER.fullmatch(text) else text
    for kind in int, float:
        with contextlib.suppress(ValueError):
            return kind(number)
    return {"true": True, "false": False}.get(text.lower(), text)


def spellings(value: object) -> list[str | int | float]:
    """Return the types in which Ipopt or pounce might take a value, the likeliest first."""
    if isinstance(value, str) or (type(value) is float and not value.is_integer()):
        return [value]
    if type(value) is int and abs(value) < 2**31:  # as ours are; numbers.Real is slow to ask
        return [value, float(value)]
    if isinstance(value, bool | np.bool_):
        return ["yes" if value else "no"]
    if not isinstance(value, numbers.Real):
        return []
    if not (abs(real := float(value)) < 2**31 and real.is_integer()):
        return [real]
    # 10 is a fair way to write a real value, and 1e3 an integer.
    return [real, int(real)] if isinstance(value, float) else [int(real), real]


def is_set_to(options: Mapping[str, Any], option: str, word: str) -> bool:
    """Compare an option with one of Ipopt's words, in whatever case or type it was given."""
    return option in options and word in (str(form).lower() for form in spellings(options[option]))
