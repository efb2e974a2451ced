"""amplnl's own exported C, compiled for this machine and run in a C loop."""

import ctypes
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy import sparse

import amplnl

from ..child import Gap
from ..jobs import ITERATION, PRODUCTS, Answers, Points, Task, parts

_FLAGS = ("-O2", "-march=native")
_OUTPUTS = ("obj", "grad", "cons", "jac", "hess")

# An output that is null is not computed.
_ROUNDS = """
int rounds(long first, long count, long points, long n, double *xs, double *y, double *work,
           double *obj, double *grad, double *cons, double *jac, double *hess) {
    int failed = 0;
    for (long next = first % points; count > 0; count--) {
        const double *x = xs + next * n;
        if (++next == points) next = 0;
        if (obj) failed |= nl_obj_grad(x, obj, grad, work);
        if (cons) failed |= nl_cons_jac(x, cons, jac, work);
#if WITH_HESSIAN
        failed |= nl_hess(x, y, 1.0, hess, work);
#endif
    }
    return failed;
}
"""


class ExportedC:
    @staticmethod
    def start() -> str:
        version = subprocess.check_output(["cc", "--version"], text=True).splitlines()[0]
        return f"exported C ({version}, {' '.join(_FLAGS)})"

    def __init__(self, path: Path) -> None:
        self._problem = amplnl.Problem(path)
        self._libraries: dict[bool, ctypes.CDLL] = {}

    def close(self) -> None:
        self._problem.close()

    def prepare(self, job: str, points: Points) -> Task:
        if job == PRODUCTS:
            raise Gap("not offered", "exported code has no Hessian-vector product")
        library, sizes = self._compiled(hessian=job == ITERATION), np.zeros((5, 1), ctypes.c_int)
        library.nl_sizes(*(size.ctypes for size in sizes))
        n, m, jac_nnz, hess_nnz, work_len = sizes.ravel().tolist()
        with_obj, with_cons = parts(job, points)
        results = {"obj": np.zeros(1), "grad": np.zeros(n)} if with_obj else {}
        if with_cons:
            results.update(cons=np.zeros(m), jac=np.zeros(jac_nnz))
        if job == ITERATION:
            results.update(hess=np.zeros(hess_nnz))
        arrays = [points.xs, points.y, np.empty(work_len), *map(results.get, _OUTPUTS)]
        pointers = [None if array is None else array.ctypes for array in arrays]
        done = 0

        def run(rounds: int) -> None:
            nonlocal done
            if library.rounds(*map(ctypes.c_long, (done, rounds, len(points.xs), n)), *pointers):
                raise Gap("failed", "the model cannot be evaluated near its start")
            done += rounds

        def answers() -> Answers:
            found: Answers = dict(results)
            if with_obj:
                found["obj"] = results["obj"][0]
            for name, height in ("jac", m), ("hess", n):
                if name in results:
                    rows, cols = np.zeros((2, results[name].size), ctypes.c_int)
                    getattr(library, f"nl_{name}_structure")(rows.ctypes, cols.ctypes)
                    found[name] = sparse.coo_array((results[name], (rows, cols)), (height, n))
            return found

        return Task(run, answers)

    def _compiled(self, hessian: bool) -> ctypes.CDLL:
        if hessian not in self._libraries:
            source = self._problem.to_c(hessian=hessian) + _ROUNDS
            with tempfile.TemporaryDirectory() as folder:
                built = f"{folder}/model.so"
                options = "-shared", "-fPIC", f"-DWITH_HESSIAN={hessian:d}", "-o", built, "-lm"
                command = ["cc", *_FLAGS, "-xc", "-", *options]
                subprocess.run(command, input=source, text=True, check=True)
                self._libraries[hessian] = ctypes.CDLL(built)
        return self._libraries[hessian]
