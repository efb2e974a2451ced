"""Reads keywords and their values, as AMPL's solvers take them."""

import contextlib
import re
from collections.abc import Iterable, Iterator
from typing import Any

# A quoted value may hold its own quote, doubled.
_WORD = re.compile(r"""\s*(?:"((?:[^"]|"")*)"|'((?:[^']|'')*)'|(\S+))""")
_NAME = re.compile(r"\s*([^\s=]+)\s*(=?)")
_ASSIGNMENT = re.compile(r"[^\s=]+\s*=\s*(?=\S)")
_SEVERAL = re.compile(r"\s+[A-Za-z_]\w*\s*=")
_FORTRAN_NUMBER = re.compile(r"[-+]?[\d.]+[dD][-+]?\d+")


def typed(text: str) -> Any:
    """Return the integer, real number or truth value that a word spells, or else the word."""
    number = text.lower().replace("d", "e") if _FORTRAN_NUMBER.fullmatch(text) else text
    for kind in int, float:
        with contextlib.suppress(ValueError):
            return kind(number)
    return {"true": True, "false": False}.get(text.lower(), text)


def assignments(text: str) -> Iterator[tuple[str, str]]:
    """Give the pairs in `key=value`, `key value` or `key = value`. `version` needs no value."""
    at = 0
    while name := _NAME.match(text, at):
        key, at = name[1].lower(), name.end()
        word = _WORD.match(text, at)
        if key == "version" and not (word and (name[2] or word[0].strip().isdecimal())):
            yield key, "1"
            continue
        if word is None:
            raise ValueError(f"expected key=value, not {name[0].strip()!r}")
        double, single, bare = word.groups()
        if bare and bare[0] in "\"'":
            raise ValueError(f"the value of {key} lacks its closing quote")
        at = word.end()
        yield (
            key,
            bare or (single.replace("''", "'") if single else (double or "").replace('""', '"')),
        )
    if text[at:].strip():
        raise ValueError(f"expected key=value, not {text[at:].strip()!r}")


def _quoted(word: str) -> str:
    """Quote the value in a command's argument, if the shell has left spaces in it."""
    name = _ASSIGNMENT.match(word)
    value = word[name.end() :] if name else ""
    if not name or value[0] in "\"'" or " " not in value or _SEVERAL.search(value):
        return word
    return name[0] + '"' + value.replace('"', '""') + '"'


def from_arguments(words: Iterable[str]) -> Iterator[tuple[str, str]]:
    return assignments(" ".join(map(_quoted, words)))
