"""Reads the arguments that several subcommands share."""

import argparse
from collections.abc import Iterable
from typing import Any

import numpy as np

from amplnl import Problem, _point
from amplnl._arrays import Floats


def add_point(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--at", metavar="POINT", help="a .sol file, or values separated by commas (--at=-1,2)"
    )


def read_point(problem: Problem, text: str) -> Floats:
    if text.endswith(".sol"):
        return problem.read_sol(text).x
    try:
        values = np.array([float(item) for item in text.split(",")])
    except ValueError:
        raise ValueError(f"{text!r} is neither a .sol file nor numbers with commas") from None
    return _point.checked(problem, values, "the point")


def typed(text: str) -> Any:
    """Return the integer, real number or truth value that a word spells, or else the word."""
    for kind in int, float:
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)


def read_options(words: Iterable[str]) -> dict[str, Any]:
    """Read `key=value` and, as AMPL's solvers also do, `key value` and `key = value`."""
    options = {}
    remaining = (word for word in words if word != "=")
    for word in remaining:
        key, _, value = word.partition("=")
        value = value or next(remaining, "").removeprefix("=")
        if not key or not value:
            raise ValueError(f"expected key=value, not {word!r}")
        options[key] = typed(value)
    return options
