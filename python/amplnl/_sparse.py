"""Sparsity patterns, and SciPy matrices made from them. SciPy is imported on first use."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from amplnl._arrays import Indices

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Pattern(NamedTuple):
    """Compressed rows: row i has columns[start[i]:start[i + 1]], rising."""

    start: Indices
    columns: Indices

    def coordinates(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Return new arrays of the row and the column of each entry."""
        rows = np.arange(len(self.start) - 1, dtype=np.intp)
        return np.repeat(rows, np.diff(self.start)), self.columns.astype(np.intp)

    def matrix(self, values: NDArray[np.float64], width: int) -> "csr_array[np.float64]":
        """Return a matrix with index arrays of its own, since SciPy edits them in place."""
        from scipy.sparse import csr_array

        shape = len(self.start) - 1, width
        return csr_array((values, self.columns.copy(), self.start.copy()), shape=shape)

    def mirrored(self) -> tuple["Pattern", Indices]:
        """Complete a lower triangle. Also return where each entry is found in the triangle."""
        from scipy.sparse import csr_array

        size, entries = len(self.start) - 1, len(self.columns)
        # Positions count from 1 here, as a sum of sparse matrices drops zeros.
        positions = np.arange(1, entries + 1, dtype=self.columns.dtype)
        lower = csr_array((positions, self.columns, self.start), shape=(size, size), copy=True)
        full = lower.maximum(lower.T).tocsr()
        full.sort_indices()
        return Pattern(full.indptr, full.indices), full.data - 1
