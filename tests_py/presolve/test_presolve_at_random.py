"""Presolve on random models, each built around a point that meets the optimality conditions.

No solver runs, and nothing refits a multiplier: the smaller problem's come from least squares at
the planted point, and what they restore to is held against the original's own derivatives.
"""

import functools

import numpy as np
import pytest
from scipy.optimize import nnls

import amplnl
from amplnl import Ending
from amplnl._bounds import Bounds
from amplnl._presolve.reduction import Fate, Reduction
from amplnl._solvers.protocol import SolverResult
from amplnl._wire import ask_numbers
from support.optimality import ROUNDING, assert_optimal, slacks, violation

SEEDS = range(150)
FUNCTIONS = (
    lambda a, b: a * b,
    lambda a, b: np.sin(a) + np.cos(b),
    lambda a, b: np.tanh(a - b) ** 2,
    lambda a, b: np.log(1 + a * a) - b,
    lambda a, b: a / (2 + np.sin(b)),
    lambda a, b: np.sqrt(1 + (a + b) ** 2),
)


class Planted:
    """A model that grows by reducible pieces. A term is an expression with its value at `x`."""

    def __init__(self, seed):
        self.rng, self.model = np.random.default_rng(seed), amplnl.Model()
        self.variables, self.equalities, self.shared = [], [], []
        for _ in range(3):
            self.variable()
        kinds = self.rng.choice(PIECES, self.rng.integers(2, 6))
        for piece in self.rng.choice(kinds, self.rng.integers(3, 16)):
            piece(self)
        if seed % 25 == 0:
            self.long_row()
        self.x = np.array([value for _, value in self.variables])
        self.problem = self.with_objective()

    def factor(self):
        return self.rng.choice([-1, 1]) * self.rng.choice([1, 1, self.rng.uniform(0.3, 3)])

    def around(self, value):
        """Return bounds of which each is missing, slack or active."""
        gaps = self.rng.choice([np.inf, 1, 0], 2, p=[0.4, 0.35, 0.25]) * self.rng.uniform(0.1, 3, 2)
        return value - gaps[0], value + gaps[1]

    def variable(self, value=None, bounds=None):
        value = self.rng.uniform(-2, 2) if value is None else value
        free = -np.inf, np.inf
        lb, ub = bounds or (self.around(value) if self.rng.random() < 0.6 else free)
        self.variables.append((self.model.variables((), self.rng.normal(), lb, ub), value))
        return self.variables[-1]

    def some(self, count):
        chosen = self.rng.permutation(len(self.variables))[:count]
        return [self.variables[j] for j in chosen]

    def combined(self, terms):
        weighted = [(self.factor(), term) for term in terms]
        return tuple(sum(weight * term[k] for weight, term in weighted) for k in (0, 1))

    def curved(self):
        if self.shared and self.rng.random() < 0.3:
            return self.shared[self.rng.integers(len(self.shared))]
        operands = self.some(1)[0], self.combined(self.some(self.rng.integers(1, 3)))
        self.shared.append(tuple(map(self.rng.choice(FUNCTIONS), *operands)))
        return self.shared[-1]

    def equate(self, term):
        self.model.constrain(term[0], term[1], term[1])
        return term

    def limit(self, term):
        self.model.constrain(term[0], *self.around(term[1]))

    def fixed_factor(self):
        (a, at_a), (b, at_b) = self.variable(0.75, (0.75, 0.75)), self.some(1)[0]
        self.equate(self.combined([(a * b, at_a * at_b), *self.some(self.rng.integers(3))]))

    def constant_row(self):
        a, value = self.some(1)[0]
        self.limit((a + 2 - a, 2) if self.rng.random() < 0.5 else (0 * a, 0 * value))

    def singleton(self):
        body, value = self.combined(self.some(1))
        self.limit((body + 0.3, value + 0.3))

    def pair(self):
        self.equalities.append(self.equate(self.combined([*self.some(1), self.variable()])))

    def linear_definition(self):
        terms = [*self.some(self.rng.integers(2, 4)), self.variable()]
        self.equalities.append(self.equate(self.combined(terms)))

    def nonlinear_definition(self):
        self.equate(self.combined([self.curved(), *self.some(1), self.variable()]))

    def dependent_row(self):
        self.linear_definition()
        row = self.combined(self.equalities[-self.rng.integers(1, 4) :])
        (self.equate if self.rng.random() < 0.8 else self.limit)(row)

    def idle_row(self):
        (a, _), (b, _) = self.variable(0.5, (0, 1)), self.some(1)[0]
        self.model.constrain(a + np.sin(b), -1, 2.5)

    def implied_bounds(self):
        """Add c = a + b, where the bounds of a and b imply those of c, perhaps all active."""
        values = self.rng.choice([0, 0.5, 1], 2)
        (a, _), (b, _) = (self.variable(value, (0, 1)) for value in values)
        self.equate((self.variable(values.sum(), (0, 2))[0] - a - b, 0))

    def mutual_bounds(self):
        """Add a ring of equal variables, in which each one's bounds imply the next one's."""
        value = self.rng.choice([0, 0.5, 1])
        ring = [self.variable(value, (0, 1))[0] for _ in range(self.rng.integers(2, 5))]
        for a, b in zip(ring, [*ring[1:], ring[0]], strict=True):
            self.equate((a - b, 0))

    def simplex(self):
        shares = self.rng.permutation([[1, 0, 0], [0.5, 0.5, 0]][self.rng.integers(2)])
        self.equate((sum(self.variable(share, (0, 1))[0] for share in shares), 1))

    def ball(self):
        (a, _), (b, _) = self.variable(0.6, (-1, 1)), self.variable(-0.8, (-2, 1))
        self.model.constrain(a**2 + b**2, ub=1)

    def inequality(self):
        self.limit(self.combined([self.curved(), *self.some(2)][self.rng.integers(2) :]))

    def hard_equality(self):
        self.equate(self.combined([self.curved(), self.curved()]))

    def long_row(self):
        for _ in range(270):
            self.variable()
        self.equate(self.combined(self.variables))
        self.limit(self.combined([self.curved(), *self.variables]))
        for piece in self.rng.choice(PIECES, 30):
            piece(self)

    def with_objective(self):
        """Choose multipliers for what is active, and the objective that they balance."""
        curved = self.combined([self.curved(), self.curved()])[0]
        self.model.minimize(curved)
        draft = self.model.problem()
        normals, _ = active_normals(draft, self.x)
        weights = self.rng.uniform(0.5, 2, len(normals)) * (self.rng.random(len(normals)) < 0.7)
        slopes = -draft.grad(self.x) - weights @ normals
        pairs = zip(slopes, self.variables, strict=True)
        objective = curved + sum(slope * variable for slope, (variable, _) in pairs if slope)
        if self.rng.random() < 0.3:
            self.model.maximize(-objective)
        else:
            self.model.minimize(objective)
        return self.model.problem()


PIECES = [
    Planted.fixed_factor,
    Planted.constant_row,
    Planted.singleton,
    Planted.pair,
    Planted.linear_definition,
    Planted.nonlinear_definition,
    Planted.dependent_row,
    Planted.idle_row,
    Planted.implied_bounds,
    Planted.mutual_bounds,
    Planted.simplex,
    Planted.ball,
    Planted.inequality,
    Planted.hard_equality,
]


def active_normals(problem, x):
    """Return the outward normals of what is active, and the signed selection that gives them."""
    above, below = slacks(problem, x)
    identity = np.eye(problem.m + problem.n)
    selection = np.vstack([-identity[above < ROUNDING], identity[below < ROUNDING]])
    return selection @ np.vstack([problem.jac(x).toarray(), np.eye(problem.n)]), selection


def fitted_multipliers(problem, x):
    normals, selection = active_normals(problem, x)
    normals[abs(normals) < 1e-12] = 0  # or a huge multiplier would make use of the rounding
    weights = nnls(normals.T, -problem.grad(x))[0] if normals.size else np.zeros(len(normals))
    return np.split(weights @ selection, [problem.m])


@functools.cache
def presolved(seed):
    planted = Planted(seed)
    return planted.problem, planted.x, Reduction(planted.problem, Bounds.of(planted.problem), 1e-6)


@pytest.fixture(scope="module", autouse=True)
def _release_the_problems():
    yield
    presolved.cache_clear()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_planted_optimum_survives_and_its_multipliers_are_restored(seed):
    problem, x, reduction = presolved(seed)
    assert reduction.conflict is None
    smaller, kept = reduction.problem, x[reduction.variables]
    y, z = fitted_multipliers(smaller, kept)
    assert_optimal(smaller, kept, y, z)
    start = np.where(reduction.var_fates == Fate.UNUSED, x, np.nan)
    result = reduction.postsolve(problem, SolverResult(kept, Ending.CONVERGED, 0, y, z), start)
    assert result.x == pytest.approx(x, abs=ROUNDING)
    assert_optimal(problem, result.x, result.multipliers, result.bound_multipliers)


@pytest.mark.parametrize("seed", SEEDS)
def test_both_problems_agree_at_other_points(seed):
    """Whatever has gone holds wherever that which remains does."""
    problem, x, reduction = presolved(seed)
    smaller, rng = reduction.problem, np.random.default_rng(seed)
    for reach in (0.01, 0.3, 3, 3):
        point = x + reach * rng.normal(size=problem.n)
        kept = np.clip(point[reduction.variables], smaller.lb, smaller.ub)
        # Unlike postsolve_point, this does not clip, so it serves for infeasible points too.
        restored = np.array(ask_numbers(smaller, b"restore_point", kept.tobytes(), point.tobytes()))
        rows, defining = problem.cons(restored), reduction.row_fates >= Fate.PAIRED
        assert smaller.cons(kept) == pytest.approx(rows[reduction.rows], ROUNDING, ROUNDING)
        assert smaller.obj(kept) == pytest.approx(problem.obj(restored), ROUNDING, ROUNDING)
        assert rows[defining] == pytest.approx(problem.cl[defining], abs=ROUNDING)
        if (kept := nearest_feasible(smaller, kept)) is not None:
            assert violation(problem, reduction.postsolve_point(kept, point)) < ROUNDING


def nearest_feasible(problem, x):
    """Return where Newton's method on the violated rows and bounds ends, if that is feasible."""
    held = np.zeros(problem.m + problem.n, bool)
    for _ in range(12):
        above, below = slacks(problem, x)
        excess = np.minimum(above, 0) - np.minimum(below, 0)
        if abs(excess).max(initial=0) < 1e-13:
            return x
        held |= excess != 0
        normals = np.vstack([problem.jac(x).toarray(), np.eye(problem.n)])
        x = x - np.linalg.lstsq(normals[held], excess[held], rcond=1e-9)[0]
    return None


def test_the_seeds_reach_every_reduction():
    reductions = [presolved(seed)[2] for seed in SEEDS]
    fates = np.concatenate([np.r_[r.var_fates, r.row_fates] for r in reductions])
    assert np.bincount(fates, minlength=len(Fate)).min() >= 10
