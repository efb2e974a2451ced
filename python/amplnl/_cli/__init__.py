"""The amplnl command.

A subcommand is a module listed in main.py. Its docstring is its help, `configure(parser)` adds its
own arguments, and `run(problem, arguments)` returns a Report.
"""
