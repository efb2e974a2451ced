"""Evaluates a tape with NumPy, for the values that are needed while it is still being recorded."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from amplnl._recording.tape import FOLDS, UFUNCS, Floats, Nodes, Op, Shifted, Step, Tape, Template

_MOST_CELLS = 1 << 21  # of a template's values at one time


class Replay:
    """The values of a tape's nodes: a row for each node, and a column for each point."""

    def __init__(self, tape: Tape, variables: Floats) -> None:
        self._tape, self._variables = tape, variables
        self._steps_done = 0
        self._values = np.empty((0, variables.shape[1]))
        self._is_zero = np.empty(0, np.bool_)

    def values(self, nodes: Nodes) -> Floats:
        """Catch up with the tape, and return the values of some nodes."""
        steps, known = self._tape.steps, len(self._values)
        if self._tape.size > known:
            more = max(self._tape.size - known, known)
            self._values = np.concatenate([self._values, np.empty((more, self._values.shape[1]))])
            self._is_zero = np.concatenate([self._is_zero, np.zeros(more, np.bool_)])
        with np.errstate(all="ignore"):
            for step in steps[self._steps_done :]:
                self._values[step.first : step.first + step.count] = self._evaluate(step)
        self._steps_done = len(steps)
        return self._values[nodes]

    def _evaluate(self, step: Step) -> Any:
        if step.op is Op.VARIABLES:
            result, self._variables = np.split(self._variables, [step.count])
            return result
        if step.template is not None:
            return apply_template(step.template, step.count, self._values).reshape(-1, 1)
        if step.op in FOLDS:
            ends, terms = step.columns[0], self._values[step.columns[1]]
            if step.numbers is not None:
                terms *= step.numbers[:, None]
            return FOLDS[step.op].reduceat(terms, np.concatenate([[0], ends[:-1]]))
        if step.numbers is not None:
            self._is_zero[step.first : step.first + step.count] = step.numbers == 0
            return step.numbers[:, None]
        operands = [self._values[column] for column in step.columns]
        if step.op is Op.TWO_FORMULAS:
            return operands[0]
        if step.op is Op.IF:
            return np.where(operands[0] != 0, operands[1], operands[2])
        result = UFUNCS[step.op](*operands)
        if step.op is Op.MUL:  # as in the engine, the constant 0 drops the other factor
            result[self._is_zero[step.columns[0]] | self._is_zero[step.columns[1]]] = 0
        return result


def apply_template(template: Template, count: int, outer: Floats) -> Floats:
    """Return `count` outputs, a row for each element, given the outer tape's values at a point."""
    results = np.empty((count // len(template.outputs), len(template.outputs)))
    chunk = _MOST_CELLS // template.tape.size + 1
    for start in range(0, len(results), chunk):
        rows = slice(start, start + chunk)
        variables = np.array([*_arguments(template, rows, outer)]).reshape(-1, len(results[rows]))
        results[rows] = Replay(template.tape, variables).values(template.outputs).T
    return results


def _arguments(template: Template, rows: slice, outer: Floats) -> Iterable[Floats]:
    for argument in template.arguments:
        source, shift = argument if isinstance(argument, Shifted) else (None, 0)
        column = np.asarray(argument if source is None else template.arguments[source])[rows]
        yield column if column.dtype == np.float64 else outer[column + shift, 0]
