"""Nobody is timed on a job until their answers to it agree."""

import numpy as np
from scipy import sparse

from .child import Gap
from .jobs import Answers, Vector

TOLERANCE = 1e-8


def require(ours: Answers, theirs: Answers) -> None:
    """Raise a Gap that names the first quantity on which the two differ."""
    for name, want in ours.items():
        if name not in theirs or np.shape(theirs[name]) != np.shape(want):
            raise Gap("disagrees", f"{name} is missing or of another shape")
        error = _error(*_aligned(want, theirs[name]))
        if not error <= TOLERANCE:  # so that NaN fails
            raise Gap("disagrees", f"{name} differs by {error:.1e}")


def _aligned(a: object, b: object) -> tuple[Vector, Vector]:
    """Entries of a and a - b; either matrix may store zeros that the other leaves out."""
    if sparse.issparse(a):
        a, b = sparse.csr_array(a), sparse.csr_array(b)
        both = a + 1j * (a - b)
        return both.data.real, both.data.imag
    return np.ravel(a), np.ravel(a) - np.ravel(b)


def _error(entries: Vector, differences: Vector) -> float:
    """The worst relative error, with room for cancellation among larger entries."""
    size = np.abs(entries)
    scale = 1 + size + 1e-4 * np.max(size, initial=0)
    return float(np.max(np.abs(differences) / scale, initial=0))
