"""Finds the largest hexagon of diameter 1 with SciPy, on derivatives from amplnl."""

import math

from scipy.optimize import Bounds, NonlinearConstraint, minimize

import amplnl

prob = amplnl.Problem(amplnl.example("hexagon"))
print(f"hexagon.nl: {prob.n} variables, {prob.m} constraints, {prob.engine} engine")

rows = NonlinearConstraint(
    prob.cons, prob.cl, prob.cu, jac=prob.jac, hess=lambda x, y: prob.hess(x, y, obj_weight=0)
)
result = minimize(
    prob.obj,
    prob.x0,
    jac=prob.grad,
    hess=prob.hess,
    bounds=Bounds(prob.lb, prob.ub),
    constraints=rows,
    method="trust-constr",
    options={"gtol": 1e-12, "barrier_tol": 1e-10},
)
if not result.success:
    raise SystemExit(result.message)

print(f"trust-constr took {result.nit} iterations:")
for name, value in zip(prob.var_names, result.x, strict=True):
    print(f"  {name:10} {value:.6f}")
# The model maximises, so the evaluators negate its objective.
print(f"area {-result.fun:.6f}; the regular hexagon has {3 * math.sqrt(3) / 8:.6f}")
