"""Classify a model, or print one row with its range and curvature."""

import argparse

from amplnl import Problem
from amplnl._cli.report import Report, as_text
from amplnl._display import markup


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add("--obj", action="store_true", help="show the objective, as a minimisation")
    add("--con", metavar="ROW", help="show a constraint: its name, or its index from 0")
    add("--spy", metavar="PICTURE", help="also plot the sparsity patterns into this file")
    parser.add_argument(
        "--format",
        choices=("text", "latex", "dot"),
        help="print a row's expression alone; the row is the objective by default",
    )
    parser.add_argument("--full", action="store_true", help="elide nothing from the expression")


def run(problem: Problem, arguments: argparse.Namespace) -> Report:
    if arguments.obj or arguments.con is not None or arguments.format or arguments.full:
        if arguments.spy:
            raise ValueError("--spy goes with the summary, not with an expression")
        return _row(problem, arguments)
    if arguments.spy:
        problem.spy().savefig(arguments.spy)
    summary = problem.summary()
    data = {name: value for name, value in vars(summary).items() if not name.startswith("_")}
    return Report(data, str(summary))


def _row(problem: Problem, arguments: argparse.Namespace) -> Report:
    con = int(arguments.con) if (arguments.con or "").isdecimal() else arguments.con
    try:
        root = problem.expression(con)
    except IndexError as error:
        raise ValueError(error) from None
    write = getattr(root, f"to_{arguments.format or 'text'}")
    text = (write(None) if arguments.full else write()).rstrip("\n")
    if arguments.format:
        return Report({"expression": text}, text)
    (lower, upper), curvature = problem.bounds(con), problem.curvature(con)
    facts = {"range": f"[{lower!r}, {upper!r}]", "curvature": curvature}
    if con is None and problem.maximize:
        facts["sign"] = "negated, since the model maximises"
    data = {"expression": text, "bounds": [lower, upper], "curvature": curvature}
    if con is not None:
        row = problem.con_names.index(con) if isinstance(con, str) else con
        name, cl, cu = problem.con_names[row], float(problem.cl[row]), float(problem.cu[row])
        facts = {"name": markup.printable(name), "bounds": f"[{cl!r}, {cu!r}]"} | facts
        data |= {"name": name, "cl": cl, "cu": cu}
    return Report(data, f"{text}\n\n{as_text(facts)}")
