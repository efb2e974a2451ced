"""Finds the largest hexagon of diameter 1, which is not the regular one."""

import cmath
import math

import amplnl

prob = amplnl.Problem(amplnl.example("hexagon"))
print(f"hexagon.nl: {prob.n} variables, {prob.m} constraints, {prob.engine} engine")
print(f"Exact derivatives: {prob.jac_nnz} entries in the Jacobian, {prob.hess_nnz} in the Hessian")

check = prob.check_derivatives()
print(f"Largest relative difference from finite differences: {check.worst[0].error:.0e}")

solutions = amplnl.multistart(prob, 20, seed=1)
best = solutions[0]
if not (check.ok and best.success):
    raise SystemExit(f"{check}\n{best.message}")
hits = sum(s.success and math.isclose(s.objective, best.objective, rel_tol=1e-6) for s in solutions)
print(f"\n{best.method} reached this hexagon from {hits} of {len(solutions)} random starts:\n")

# One vertex is the origin, and the model has the others in polar coordinates.
corners = [0j] + [cmath.rect(best[f"radius[{i}]"], best[f"angle[{i}]"]) for i in range(1, 6)]
# Stand it on its axis of symmetry, through the vertex that is 1 away from three others.
apex = max(corners, key=lambda a: sum(abs(a - b) > 0.999 for b in corners))
upright = cmath.rect(1, -math.pi / 2 - cmath.phase(sum(corners) / 6 - apex))
corners = [(corner - apex) * upright for corner in corners]
edges = list(zip(corners, corners[1:] + corners[:1], strict=True))

LINES = 15  # a character is about half as wide as it is tall
for line in range(LINES):
    cells = (complex(i / 2, -line - 0.4) / LINES for i in range(-LINES - 4, LINES + 4))
    inside = (all(((z - a) * (b - a).conjugate()).imag >= 0 for a, b in edges) for z in cells)
    print("".join("#" if filled else " " for filled in inside).rstrip())

print(f"\nIt has area {best.objective:.6f}; the regular hexagon has {3 * math.sqrt(3) / 8:.6f}.")
