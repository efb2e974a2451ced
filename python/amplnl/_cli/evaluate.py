"""Evaluate the objective, as the model wrote it, its gradient and the constraints."""

import argparse

from amplnl import Problem
from amplnl._cli import inputs
from amplnl._cli.report import Report, as_text


def configure(parser: argparse.ArgumentParser) -> None:
    inputs.add_point(parser)


def run(problem: Problem, arguments: argparse.Namespace) -> Report:
    x = problem.x0 if arguments.at is None else inputs.read_point(problem, arguments.at)
    value, gradient = problem.obj_grad(x)
    if problem.maximize:
        value, gradient = 0.0 - value, 0.0 - gradient  # a unary minus would print -0
    data = {
        "objective": value,
        "gradient": dict(zip(problem.var_names, gradient.tolist(), strict=True)),
        "constraints": dict(zip(problem.con_names, problem.cons(x).tolist(), strict=True)),
        "logical": dict(zip(problem.logical_names, problem.logical(x).tolist(), strict=True)),
    }
    return Report(data, as_text(data))
