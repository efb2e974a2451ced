"""Solve a model with Ipopt or SciPy."""

import argparse

from amplnl import Problem, Solution, multistart
from amplnl._cli import inputs
from amplnl._cli.report import Report, as_text, output_to_stderr
from amplnl._solving.verify import TOLERANCE

_FIELDS = "status", "message", "method", "objective", "iterations", "violation", "optimality"


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--method", default="auto", help="auto (the default), ipopt, or one of SciPy's methods")
    add("--option", action="append", default=[], metavar="KEY=VALUE", help="a solver's option")
    add("--tolerance", type=float, default=TOLERANCE, help="what counts as solved (%(default)g)")
    add("--relax", action="store_true", help="drop integrality and the like instead of refusing")
    start = parser.add_mutually_exclusive_group()
    start.add_argument("--start", metavar="POINT", help="a .sol file, or values with commas")
    start.add_argument("--starts", type=int, metavar="N", help="the best of N random starts")
    add("--seed", type=int, help="makes the random starts repeatable")
    add("--sol", metavar="FILE", help="write the solution to this .sol file")


def _solve(problem: Problem, arguments: argparse.Namespace) -> Solution:
    settings = {name: getattr(arguments, name) for name in ("method", "tolerance", "relax")}
    settings["options"] = inputs.read_options(arguments.option)
    if arguments.starts is not None:
        return multistart(problem, arguments.starts, seed=arguments.seed, **settings)[0]
    if arguments.start is None:
        return problem.solve(**settings)
    if arguments.start.endswith(".sol"):
        return problem.solve(x0=problem.read_sol(arguments.start), **settings)
    return problem.solve(x0=inputs.read_point(problem, arguments.start), **settings)


def run(problem: Problem, arguments: argparse.Namespace) -> Report:
    with output_to_stderr():
        solution = _solve(problem, arguments)
    if arguments.sol is not None:
        solution.write_sol(arguments.sol)
    data = {name: getattr(solution, name) for name in (*_FIELDS, "values", "duals")}
    return Report({"success": solution.success} | data, as_text(data), 0 if solution.success else 1)
