"""The mesh objectives in C and in JAX."""

import ctypes
import os
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from ..tetrahedra import DELTA, IDEAL_INVERSE, MEASURES


def c_value(name: str, connectivity: np.ndarray) -> Callable[[np.ndarray], float]:
    """The objective as a plain loop, compiled at -O2."""
    with tempfile.TemporaryDirectory() as folder:
        library, source = Path(folder, "tetrahedra.so"), Path(__file__).with_suffix(".c")
        compiler = os.environ.get("CC", "cc").split()
        subprocess.run(
            [*compiler, "-O2", "-shared", "-fPIC", source, "-o", library, "-lm"], check=True
        )
        loop = ctypes.CDLL(str(library))[name]
    floats, ints = (np.ctypeslib.ndpointer(kind, flags="C") for kind in (np.float64, np.int32))
    loop.restype, loop.argtypes = ctypes.c_double, [floats, ints, ctypes.c_int, floats]
    return lambda x: loop(x, connectivity, len(connectivity), IDEAL_INVERSE)


def jax_derivatives(name: str, connectivity: np.ndarray) -> dict[str, dict[str, Callable]]:
    """Value and gradient, and Hessian times v, each written in two ways; the faster one counts."""
    import jax

    jax.config.update("jax_platforms", "cpu")
    jax.config.update("jax_enable_x64", True)
    xp, indices = jax.numpy, jax.numpy.asarray(connectivity)

    def mapped(x, indices):
        return jax.vmap(partial(MEASURES[name], xp=xp))(x.reshape(-1, 3)[indices]).sum()

    def by_components(x, indices):
        return _by_components(name, [x.reshape(-1, 3)[column].T for column in indices.T], xp).sum()

    def jobs(total):
        def hvp(x, v, indices):
            return jax.jvp(lambda x: jax.grad(total)(x, indices), (x,), (v,))[1]

        both, product = jax.jit(jax.value_and_grad(total)), jax.jit(hvp)
        return {
            "obj_grad": lambda x, v: both(x, indices)[1].block_until_ready(),
            "hvp": lambda x, v: product(x, v, indices).block_until_ready(),
        }

    return {"vmap": jobs(mapped), "components": jobs(by_components)}


def _by_components(name, vertices, xp):
    """The measures with an array for each entry of T, which spares XLA the small matrices."""
    edges, w = [vertex - vertices[0] for vertex in vertices[1:]], IDEAL_INVERSE
    t = [[sum(edges[k][i] * w[k, j] for k in range(j + 1)) for j in range(3)] for i in range(3)]
    tau = sum(t[0][j] * (t[1][j - 2] * t[2][j - 1] - t[1][j - 1] * t[2][j - 2]) for j in range(3))
    shift = np.eye(3) * (name == "mu1")
    size = sum((t[i][j] - shift[i, j]) ** 2 for i in range(3) for j in range(3))
    if name == "phi1":
        return 3 * tau ** (2 / 3) / size
    if name == "phi2":
        return tau**2 / size**3
    return size / ((tau + xp.sqrt(tau**2 + 4 * DELTA**2)) / 2) ** (2 / 3)
