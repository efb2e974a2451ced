"""Compare the derivatives with finite differences."""

import argparse

from amplnl import Problem
from amplnl._check import TOLERANCE
from amplnl._cli import inputs
from amplnl._cli.report import Report


def configure(parser: argparse.ArgumentParser) -> None:
    inputs.add_point(parser)
    parser.add_argument(
        "--tolerance",
        type=float,
        default=TOLERANCE,
        help="the relative error allowed (%(default)g)",
    )


def run(problem: Problem, arguments: argparse.Namespace) -> Report:
    x = None if arguments.at is None else inputs.read_point(problem, arguments.at)
    check = problem.check_derivatives(x, tolerance=arguments.tolerance)
    data = vars(check) | {"worst": [entry._asdict() for entry in check.worst]}
    return Report(data, str(check), 0 if check.ok else 1)
