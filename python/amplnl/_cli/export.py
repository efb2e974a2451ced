"""Print the functions and their derivatives as C or Fortran."""

import argparse

from amplnl import Problem
from amplnl._cli.report import Report
from amplnl._files import write_atomically


def configure(parser: argparse.ArgumentParser) -> None:
    language = parser.add_mutually_exclusive_group(required=True)
    language.add_argument("--c", action="store_true", help="C99")
    language.add_argument("--fortran", action="store_true", help="Fortran 2008")
    add = parser.add_argument
    add("-o", "--output", metavar="FILE", help="write the source to this file")
    add("--prefix", default="nl", help="the start of every public name (%(default)s)")
    add("--no-hessian", action="store_true", help="leave out second derivatives")


def run(problem: Problem, arguments: argparse.Namespace) -> Report:
    export = problem.to_c if arguments.c else problem.to_fortran
    source = export(prefix=arguments.prefix, hessian=not arguments.no_hessian)
    if arguments.output is None:
        return Report({"source": source}, source.removesuffix("\n"))
    write_atomically(arguments.output, source.encode())
    return Report({"written": arguments.output}, f"wrote {arguments.output}")
