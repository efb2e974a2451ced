"""to_cyipopt, and what solve does for Ipopt only."""

import numpy as np
import pytest

import amplnl
import models
from solving import example, load, model, need


@pytest.fixture(autouse=True)
def cyipopt():
    return need("cyipopt")


@pytest.mark.parametrize("name", ["chebyquad", "hexagon", "hs071", "rosenbrock"])
def test_ipopts_own_derivative_test_passes(name, tmp_path):
    prob, log = example(name), tmp_path / "ipopt.log"
    options = {
        "derivative_test": "second-order",
        "point_perturbation_radius": 0.1,
        "output_file": str(log),
        "file_print_level": 5,
    }
    assert prob.solve("ipopt", options=options).success
    assert "Starting derivative checker for second derivatives" in log.read_text()
    assert "No errors detected by derivative checker" in log.read_text()


def test_to_cyipopt_is_ready_to_solve(cyipopt):
    prob = example("hs071")
    solver = prob.to_cyipopt()
    assert isinstance(solver, cyipopt.Problem)
    _, info = solver.solve(prob.x0)
    assert (info["status"], info["obj_val"]) == (0, pytest.approx(17.014017))


def test_rows_without_a_jacobian_entry():
    source = models.text(
        "C0, n1, O0 0, o5, o1, v0, n3, n2, r, 0 0 2, b, 3, G0 1, 0 0", n=1, m=1, grad=1
    )
    prob = amplnl.Problem(source)
    assert prob.jac_nnz == 0
    assert prob.solve("ipopt").x == pytest.approx([3])


def test_auto_takes_ipopt():
    assert example("hs071").solve().method == "ipopt"


def test_a_warm_start_saves_iterations():
    prob = example("hs071")
    cold = prob.solve("ipopt")
    warm = prob.solve("ipopt", x0=cold)
    assert warm.success
    assert warm.iterations <= 2 < prob.solve("ipopt", x0=cold.x).iterations


def test_the_quasi_newton_mode_builds_no_hessian():
    prob = example("hs071", max_hessian_entries=1)
    assert prob.solve("ipopt", options={"hessian_approximation": "limited-memory"}).success


def test_options_are_converted_or_refused():
    prob = example("hs071")
    options = {"max_cpu_time": 100, "max_iter": np.int64(99), "expect_infeasible_problem": False}
    assert prob.solve("ipopt", options=options).success
    with pytest.raises(ValueError, match="Ipopt does not accept the option colour='red'"):
        prob.solve("ipopt", options={"colour": "red"})


def test_a_steep_row_is_not_left_violated_by_ipopts_widened_bounds(tmp_path):
    made = model([2, 0], lambda x: x[0], lambda x: [1e6 * x[0] - 1e6 * x[1] == 0])
    made.x[0].setlb(1)
    solution = load(made, tmp_path).solve("ipopt")
    assert (solution.success, solution.violation < 1e-6) == (True, True)


def test_a_whole_number_for_a_real_option_is_taken_in_silence(capfd):
    need("cyipopt")
    options = {"max_cpu_time": 100, "dual_inf_tol": 1, "max_iter": 50}
    assert amplnl.Problem(amplnl.example("hs071")).solve("ipopt", options=options).success
    assert capfd.readouterr() == ("", "")
