"""pounce-solver, through read_nl. Its evaluators have no `out`, so each returns a new array.

The ten products are ten calls, as for every contender: a Krylov method learns each direction from
the product before it, and cannot use pounce's form that takes a block of directions.
"""

from importlib.metadata import version
from itertools import islice
from pathlib import Path

import numpy as np
import pounce
from scipy import sparse

from ..child import Gap
from ..jobs import ITERATION, PRODUCTS, Answers, Points, Task, parts
from . import CONVERGED


def _read(path: Path) -> object:
    try:
        return pounce.read_nl(str(path))
    except (ValueError, RuntimeError) as error:
        raise Gap.of(error, "cannot read") from error


def solve(path: Path) -> np.ndarray | None:
    """The answer, if pounce finds one. A batch of one keeps Python out of the solve."""
    x, info = pounce.solve_nlp_batch([_read(path)], parallel=False)[0]
    return x if info["status"] in CONVERGED else None


class Pounce:
    @staticmethod
    def start() -> str:
        return f"pounce-solver {version('pounce-solver')}"

    def __init__(self, path: Path) -> None:
        self._model = _read(path)

    def close(self) -> None:
        del self._model

    def prepare(self, job: str, points: Points) -> Task:
        model, xs, y = self._model, points.cycle(), points.y
        (with_obj, with_cons), with_hess = parts(job, points), job == ITERATION
        directions = points.directions() if job == PRODUCTS else []
        last: Answers = {}

        def run(rounds: int) -> None:
            for x in islice(xs, rounds):
                if with_obj:
                    last["obj"], last["grad"] = model.objective(x), model.gradient(x)
                if with_cons:
                    last["cons"], last["jac"] = model.constraints(x), model.jacobian(x)
                if with_hess:
                    last["hess"] = model.hessian(x, y)
                for v in directions:
                    last["hvp"] = model.hessian_vector_product(x, v, y)

        def answers() -> Answers:
            found, n, m = dict(last), model.n, model.m
            if with_cons:
                found["jac"] = sparse.coo_array((last["jac"], model.jacobian_structure()), (m, n))
            if with_hess:
                found["hess"] = sparse.coo_array((last["hess"], model.hessian_structure()), (n, n))
            return found

        return Task(run, answers)
