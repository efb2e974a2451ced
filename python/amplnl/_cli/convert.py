"""Write a model as a text or binary .nl file."""

import argparse

from amplnl import Problem
from amplnl._cli.report import Report


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", metavar="OUTPUT", help="the new file; .gz compresses it")
    parser.add_argument("--binary", action="store_true", help="write binary instead of text")


def run(problem: Problem, arguments: argparse.Namespace) -> Report:
    problem.write_nl(arguments.output, arguments.binary)
    return Report({"written": arguments.output}, f"wrote {arguments.output}")
