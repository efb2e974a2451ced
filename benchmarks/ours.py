"""amplnl as a contender, called from Python through its public interface."""

from itertools import islice
from pathlib import Path

import numpy as np
from scipy import sparse

import amplnl

from .jobs import ITERATION, PRODUCTS, Answers, Points, Task, parts


def engines() -> list[str]:
    """The back ends that this machine can run, the best first."""
    with amplnl.Problem(amplnl.example("rosenbrock")) as problem:
        return list(dict.fromkeys([problem.engine, "portable"]))


class Amplnl:
    def __init__(self, path: Path, engine: str = "auto") -> None:
        self.problem = amplnl.Problem(path, engine=engine)

    def close(self) -> None:
        self.problem.close()

    def prepare(self, job: str, points: Points) -> Task:
        problem, y, xs = self.problem, points.y, points.cycle()
        n, m = problem.n, problem.m
        (with_obj, with_cons), with_hess = parts(job, points), job == ITERATION
        directions = points.directions() if job == PRODUCTS else []
        obj, grad, cons, hvp = 0.0, np.empty(n), np.empty(m), np.empty(n)
        jac = np.empty(problem.jac_nnz if with_cons else 0)
        hess = np.empty(problem.hess_nnz if with_hess else 0)

        def run(rounds: int) -> None:
            nonlocal obj
            for x in islice(xs, rounds):
                if with_obj:
                    obj, _ = problem.obj_grad(x, out=grad)
                if with_cons:
                    problem.cons(x, out=cons)
                    problem.jac_values(x, out=jac)
                if with_hess:
                    problem.hess_values(x, y, out=hess)
                if directions:
                    for v in directions:
                        problem.hvp(x, v, y, out=hvp)

        def answers() -> Answers:
            found: Answers = {}
            if with_obj:
                found.update(obj=obj, grad=grad)
            if with_cons:
                found.update(
                    cons=cons, jac=sparse.coo_array((jac, problem.jac_structure()), (m, n))
                )
            if with_hess:
                found.update(hess=sparse.coo_array((hess, problem.hess_structure()), (n, n)))
            if directions:
                found.update(hvp=hvp)
            return found

        return Task(run, answers)
