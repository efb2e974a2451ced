"""Functions of many linear forms, at sizes where their products are tiled and blocked."""

import numpy as np
import pytest
from scipy.special import expit

import amplnl

RANDOM = np.random.default_rng(0)


def sparse(rows, columns, density):
    return RANDOM.normal(size=(rows, columns)) * (RANDOM.random((rows, columns)) < density)


MATRICES = {
    "short and dense": RANDOM.normal(size=(2500, 21)),
    "long and dense": RANDOM.normal(size=(300, 131)),
    "sparse": sparse(900, 150, 0.15),
    "nested": np.triu(RANDOM.normal(size=(70, 70))),
    "a stencil": sum(weight * np.eye(200, 203, k) for k, weight in enumerate([1, -3, 3, -1])),
}


@pytest.mark.parametrize("name", MATRICES)
def test_derivatives_of_a_sum_of_softplus(name, engine):
    matrix, model = MATRICES[name], amplnl.Model()
    variables = model.variables(matrix.shape[1])
    forms = [row[row != 0] @ variables[row != 0] for row in matrix]
    model.minimize(np.log(1 + np.exp(np.stack(forms))).sum())
    problem = model.problem(engine=engine, threads=2)
    x, v = np.random.default_rng(1).normal(size=(2, matrix.shape[1])) / 10
    slopes = expit(matrix @ x)
    hessian = matrix.T * (slopes * (1 - slopes)) @ matrix
    assert problem.grad(x) == pytest.approx(slopes @ matrix, rel=1e-11, abs=1e-11)
    assert problem.hess(x).toarray() == pytest.approx(hessian, rel=1e-11, abs=1e-11)
    assert problem.hvp(x, v) == pytest.approx(hessian @ v, rel=1e-11, abs=1e-11)
    other = model.problem(engine=engine)  # which lays its stages out in another order
    other.hvp(x, v)
    assert other.hess_values(x).tobytes() == problem.hess_values(x).tobytes()


@pytest.mark.parametrize("rows", range(33, 42))
def test_a_stencil_with_an_awkward_lane_and_every_length_of_tail(rows, engine):
    model = amplnl.Model()
    variables = model.variables(rows + 2)
    model.minimize(np.sin(variables[:-2] - 2 * variables[1:-1] + variables[2:]).sum())
    problem = model.problem(engine=engine)
    matrix = np.diff(np.eye(rows + 2), 2, axis=0)
    for last in 1, 2, 2**40, 2**41, 3:  # vector code leaves a huge angle to be repaired
        x = np.append(np.arange(rows + 1) ** 3 % 7, last)
        assert problem.grad(x) == pytest.approx(np.cos(matrix @ x) @ matrix, abs=1e-13)


@pytest.mark.parametrize("engine", ["auto", "portable"])
@pytest.mark.parametrize(
    ("scale", "factor", "weight", "want"),
    [(1e150, 1e-300, 1e-30, 2e-30), (1e100, 1e-40, 1e-290, 2e-130), (1e100, 1e-40, 0, 0)],
)
def test_a_weighted_square_that_underflows_is_not_lost(engine, scale, factor, weight, want):
    model = amplnl.Model()
    x = model.variables(40, x0=1)
    model.minimize(factor * (x @ (scale * np.arange(1, 41))) ** 2)
    problem = model.problem(engine=engine)
    x0, direction = problem.x0, np.eye(40)[0]
    assert problem.hess_values(x0, obj_weight=weight)[0] == pytest.approx(want, 1e-14, 0)
    assert problem.hvp(x0, direction, obj_weight=weight)[0] == pytest.approx(want, 1e-14, 0)
