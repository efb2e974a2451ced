"""A mesh of tetrahedra, and three measures of an element's quality (Gay, 2004)."""

import itertools

import numpy as np
from numpy.typing import NDArray

import amplnl

IDEAL = np.array([[1, 1 / 2, 1 / 2], [0, 3**0.5 / 2, 3**0.5 / 6], [0, 0, (2 / 3) ** 0.5]])
"""W: the edges from the first vertex of a regular tetrahedron, as columns."""
IDEAL_INVERSE = np.linalg.inv(IDEAL)
DELTA = 0.1


def deformation(vertices):
    """T = A W⁻¹, for vertices of shape (4, 3)."""
    return (vertices[1:] - vertices[0]).T @ IDEAL_INVERSE


def phi1(vertices, xp=np):
    t = deformation(vertices)
    return 3 * xp.linalg.det(t) ** (2 / 3) / xp.sum(t**2)


def phi2(vertices, xp=np):
    t = deformation(vertices)
    return xp.linalg.det(t) ** 2 / xp.sum(t**2) ** 3


def mu1(vertices, xp=np):
    t = deformation(vertices)
    tau = xp.linalg.det(t)
    h = (tau + xp.sqrt(tau**2 + 4 * DELTA**2)) / 2
    return xp.sum((t - np.eye(3)) ** 2) / h ** (2 / 3)


MEASURES = {"phi1": phi1, "phi2": phi2, "mu1": mu1}


def cube(cells: int) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
    """The shaken vertices of a grid of cells³ unit cubes, and six upright tetrahedra in each."""
    side = cells + 1
    points = np.indices((side,) * 3, dtype=float).reshape(3, -1).T.copy()
    points += np.random.default_rng(0).uniform(-0.15, 0.15, points.shape)
    corners = np.arange(side**3, dtype=np.int32).reshape((side,) * 3)[:-1, :-1, :-1]
    paths = []
    for axes in itertools.permutations(range(3)):
        path = np.cumsum([0, *(side ** (2 - axis) for axis in axes)])
        is_upright = np.linalg.det(np.eye(3)[list(axes)]) > 0
        paths.append(path if is_upright else path[[0, 1, 3, 2]])
    return points, (corners.reshape(-1, 1, 1) + np.array(paths, np.int32)).reshape(-1, 4)


def problem(measure, points, connectivity, **options) -> amplnl.Problem:
    """The sum of a measure over a mesh, as a function of all coordinates."""
    model = amplnl.Model()
    x = model.variables(points.shape, points)
    model.minimize(amplnl.elements(measure, x[connectivity]).sum())
    return model.problem(**options)
