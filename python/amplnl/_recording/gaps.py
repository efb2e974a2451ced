"""Follows NaNs in data, so that a comparison with one comes out as it does in NumPy.

To the engine a NaN is an error, which no comparison may hide. So beside each node goes its *gap*:
a logical node that holds where a NaN in the data has reached it. Comparisons ask that first.
"""

import numpy as np

from amplnl._recording.tape import FOLDS, LOGICAL, ZERO, Nodes, Op, Step, Tape


class Gaps:
    """The gaps of a tape's nodes. They are worked out on demand, and are nearly always ZERO."""

    def __init__(self, tape: Tape) -> None:
        self._tape, self._always = tape, tape.constants(1.0)
        self._gaps: Nodes = np.zeros(0, np.int32)
        self._steps_done = 0

    def of(self, nodes: Nodes) -> Nodes:
        self._make_room()
        steps = self._tape.steps[self._steps_done :]
        self._steps_done += len(steps)
        for step in steps:
            if step.op not in LOGICAL and step.op not in (Op.VARIABLES, Op.ELEMENTS):
                self._gaps[step.first : step.first + step.count] = self._follow(step)
        return np.asarray(self._gaps[nodes])

    def declare(self, nodes: Nodes, gaps: Nodes) -> None:
        """Give the gaps of nodes whose values come from another tape."""
        self._make_room()
        self._gaps[nodes] = gaps

    def compare(self, op: Op, a: Nodes, b: Nodes) -> Nodes:
        return self._compare(op, a, b, self._either(self.of(a), self.of(b)))

    def _compare(self, op: Op, a: Nodes, b: Nodes, gaps: Nodes) -> Nodes:
        outcomes = self._tape.apply(op, a, b)
        # The engine does not look at the second operand of a connective that the first decides.
        if op is Op.NE:
            return self._either(gaps, outcomes)
        return self._both(self._negated(gaps), outcomes)

    def _make_room(self) -> None:
        if self._tape.size > len(self._gaps):
            self._gaps = np.concatenate([self._gaps, np.zeros(self._tape.size, np.int32)])

    def _follow(self, step: Step) -> Nodes:
        own = ZERO if step.numbers is None else np.isnan(step.numbers) * self._always
        if step.op is Op.CONSTANTS:
            return np.asarray(own)
        if step.op in FOLDS:
            return self._any(self._either(self._gaps[step.columns[1]], np.asarray(own)), step)
        gaps = [self._gaps[column] for column in step.columns]
        if not any(gap.any() for gap in gaps):
            return gaps[0]
        if step.op is Op.IF:
            taken = step.columns[0]
            yes, no = self._both(gaps[1], taken), self._both(gaps[2], self._negated(taken))
            return self._either(yes, no)
        reached = self._either(gaps[0], gaps[-1])
        if step.op is Op.POW:  # 1 ** nan and nan ** 0 are 1
            for column, gap, value in zip(step.columns, gaps, (self._always, ZERO), strict=True):
                reached = self._both(reached, self._compare(Op.NE, column, np.asarray(value), gap))
        return reached

    def _any(self, gaps: Nodes, step: Step) -> Nodes:
        """Join the gaps of the operands of each of a step's lists."""
        at = np.flatnonzero(gaps)
        counts = np.bincount(np.searchsorted(step.columns[0], at, "right"), minlength=step.count)
        ends = np.cumsum(counts[counts > 0], dtype=np.int32)
        joined = np.zeros(step.count, np.int32)
        joined[counts > 0] = self._tape.add(Op.EXISTS, ends.shape, (ends, gaps[at]))
        return joined

    def _either(self, a: Nodes, b: Nodes) -> Nodes:
        return self._connect(Op.OR, a, b, deciding=self._always, neutral=np.asarray(ZERO))

    def _both(self, a: Nodes, b: Nodes) -> Nodes:
        return self._connect(Op.AND, a, b, deciding=np.asarray(ZERO), neutral=self._always)

    def _connect(self, op: Op, a: Nodes, b: Nodes, deciding: Nodes, neutral: Nodes) -> Nodes:
        a, b = np.broadcast_arrays(a, b)
        is_b = (a == neutral) | (b == deciding)
        is_open = ~(is_b | (a == deciding) | (b == neutral) | (a == b))
        joined = np.where(is_b, b, a)
        joined[is_open] = self._tape.apply(op, a[is_open], b[is_open])
        return joined

    def _negated(self, a: Nodes) -> Nodes:
        is_open = (a != ZERO) & (a != self._always)
        negated = np.where(a == ZERO, self._always, np.zeros_like(a))
        negated[is_open] = self._tape.apply(Op.NOT, a[is_open])
        return negated


def _gaps(tape: Tape) -> Gaps:
    if not isinstance(tape.gaps, Gaps):
        tape.gaps = Gaps(tape)
    return tape.gaps


def compare(tape: Tape, op: Op, a: Nodes, b: Nodes) -> Nodes:
    return _gaps(tape).compare(op, a, b) if tape.has_nan else tape.apply(op, a, b)


def gaps_of(tape: Tape, nodes: Nodes) -> Nodes | None:
    """Return the gaps of some nodes, or None if no NaN in the data can reach any."""
    if tape.has_nan and (gaps := _gaps(tape).of(nodes)).any():
        return gaps
    return None


def declare_gaps(tape: Tape, nodes: Nodes, gaps: Nodes) -> None:
    tape.has_nan = True
    _gaps(tape).declare(nodes, gaps)
