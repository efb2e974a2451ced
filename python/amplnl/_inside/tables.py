"""The tables that stand for a Problem and a Solution in a notebook."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from amplnl._inside import markup

if TYPE_CHECKING:
    from amplnl._problem import Problem
    from amplnl._solving.solution import Solution

_VALUES_SHOWN = 10


def _counted(total: int, parts: Mapping[str, int | np.integer]) -> str:
    details = ", ".join(f"{count:,} {name}" for name, count in parts.items() if count)
    return f"{total:,} ({details})" if details else f"{total:,}"


def objective(problem: "Problem", degree: str = "") -> str:
    if not problem.obj_names:
        return "none"
    sense = "maximize" if problem.maximize else "minimize"
    return f"{sense}, {degree}" if degree else sense


def sizes(problem: "Problem", degrees: Mapping[str, int]) -> list[tuple[str, str]]:
    fixed = problem.lb == problem.ub
    variables = {
        "bounded": np.sum((np.isfinite(problem.lb) | np.isfinite(problem.ub)) & ~fixed),
        "fixed": fixed.sum(),
        "integer": problem.integrality.sum(),
    }
    occasional = {
        "equalities": int(np.sum(problem.cl == problem.cu)),
        "complementarity": len(problem.complementarity),
        "logical": len(problem.logical_names),
    }
    return [
        ("variables", _counted(problem.n, variables)),
        ("constraints", _counted(problem.m, degrees)),
        *((name, f"{count:,}") for name, count in occasional.items() if count),
    ]


def problem_html(problem: "Problem") -> str | None:
    """Show only what is cheap to know, which leaves sparsity and convexity to summary()."""
    recipe = problem._recipe
    if recipe is None:
        return None
    linear = int(problem._con_linear.sum())
    counts = sizes(problem, {"linear": linear, "nonlinear": problem.m - linear})
    rows = [("objective", objective(problem)), *counts, ("engine", problem.engine)]
    return markup.table(f"Problem {os.path.basename(recipe.source.name)}", rows)


def solution_html(solution: "Solution") -> str:
    rows = [
        ("objective", f"{solution.objective:.10g}"),
        ("violation", f"{solution.violation:.2g}"),
        ("method", f"{solution.method}, {solution.iterations:,} iterations"),
        ("message", " ".join(solution.message.split())),
    ]
    if solution.method is None:
        del rows[2]
    names, values = solution._origin.problem().var_names, solution.x[:_VALUES_SHOWN]
    rows += [(name, f"{value:.7g}") for name, value in zip(names, values, strict=False)]
    if len(names) > len(values):
        rows.append(("...", f"{len(names) - len(values):,} more"))
    return markup.table(f"Solution: {solution.status}", rows)
