"""Records NumPy code as a graph for the engine.

A recorded array (array.py) is an array of node numbers on a tape (tape.py). A finished tape becomes
bytes (encode.py), which are the source of an ordinary Problem.
"""

# Importing these fills the tables through which recorded arrays answer NumPy.
from amplnl._recording import (
    arrange,
    contractions,
    elementwise,
    linalg,
    ordering,
    reductions,
    special,
)

__all__ = ["arrange", "contractions", "elementwise", "linalg", "ordering", "reductions", "special"]
