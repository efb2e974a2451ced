"""Gathers c * a + d * b + ..., as it arrives item by item, into one linear form.

No array can intercept the method `A.dot(x)`: NumPy multiplies and adds the items of x as objects.
A step for each would take a hundred times the memory of A.
"""

import numpy as np

from amplnl._recording.tape import Nodes, Op, Tape

_SHORT = 16  # a sum of fewer terms was probably written by hand, and is recorded as written


class Terms:
    """Products of a number and a node, not yet on the tape. Its partial sums all share it."""

    __slots__ = ("_sums", "coefs", "is_coef_first", "nodes")

    def __init__(self, coef: float, node: Nodes, is_coef_first: bool) -> None:
        self.coefs, self.nodes, self.is_coef_first = [coef], [node], is_coef_first
        self._sums: list[Nodes] = []

    def record(self, tape: Tape, count: int) -> Nodes:
        """Return the node of the sum of the first terms."""
        if count == len(self.nodes) >= _SHORT and not self._sums:
            coefs, nodes = np.array(self.coefs, np.float64), np.array(self.nodes, np.int32)
            counts = coefs != 0
            return tape.linear(nodes[counts], coefs[counts], np.asarray(counts.sum()))
        # Partial sums build on each other, since a linear form for each would be quadratic.
        for i in range(len(self._sums), count):
            coef, node = tape.constants(self.coefs[i]), self.nodes[i]
            term = tape.apply(Op.MUL, *((coef, node) if self.is_coef_first else (node, coef)))
            self._sums.append(tape.apply(Op.ADD, self._sums[-1], term) if i else term)
        return self._sums[count - 1]
