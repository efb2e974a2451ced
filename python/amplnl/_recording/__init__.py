"""Records NumPy code as a graph for the engine.

A recorded array (array.py) is an array of node numbers on a tape (tape.py). A finished tape becomes
bytes (encode.py), which are the source of an ordinary Problem.
"""

# Importing these fills the tables through which recorded arrays answer NumPy.
from amplnl._recording import arrange, elementwise, linalg, reductions

__all__ = ["arrange", "elementwise", "linalg", "reductions"]
