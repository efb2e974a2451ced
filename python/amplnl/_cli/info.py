"""Print a model's sizes."""

import argparse

import numpy as np

from amplnl import LimitError, Problem
from amplnl._cli.report import Report, as_text


def configure(parser: argparse.ArgumentParser) -> None:
    """There are no arguments beyond the common ones."""


def run(problem: Problem, arguments: argparse.Namespace) -> Report:
    try:
        hess_nnz = problem.hess_nnz
    except LimitError:
        hess_nnz = None
    sense = "maximize" if problem.maximize else "minimize"
    data = {
        "sense": sense if problem.obj_names else "none",
        "objectives": len(problem.obj_names),
        "variables": problem.n,
        "bounded_variables": int((np.isfinite(problem.lb) | np.isfinite(problem.ub)).sum()),
        "integer_variables": int(problem.integrality.sum()),
        "constraints": problem.m,
        "linear_constraints": int(problem._con_linear.sum()),
        "equality_constraints": int((problem.cl == problem.cu).sum()),
        "complementarity_conditions": len(problem.complementarity),
        "logical_constraints": len(problem.logical_names),
        "jacobian_entries": problem.jac_nnz,
        "hessian_entries": hess_nnz,
        "engine": problem.engine,
    }
    shown = {
        name.replace("_", " "): "over the limit" if value is None else value
        for name, value in data.items()
    }
    return Report(data, as_text(shown))
