"""A problem is refused by the memory that it would really need, before it takes any."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from support.mpc import A, B, bits, controller_for, double_integrator

from benchmarks import workloads
from nama_ros import ConfigError, Limits, LinearConstraint, Problem, SetConstraint, load_config
from nama_ros.mpc.description import size
from nama_ros.solver import Ball

WIDE = {"A": 1, "B": np.ones((1, 1000)), "horizon": 90, "Q": 1, "R_delta": 1}


def peak_bytes(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "build",
    [
        lambda: Problem(**WIDE),
        lambda: Problem(**WIDE | {"R_delta": 0, "R": 1, "control_horizon": 2, "horizon": 50}),
        lambda: load_config(
            {"model": {"dt": 1, "A": 1, "B": WIDE["B"]}, "horizon": 90, "cost.R_delta": 1}
        ),
    ],
    ids=["rate weight", "control horizon", "file"],
)
def test_inputs_that_join_the_state_count(build):
    def refused():
        with pytest.raises(ConfigError, match=r"horizon: .*previous input.* GiB"):
            build()

    assert peak_bytes(refused) < 50e6


def test_the_pairs_of_lbfgs_count():
    problem = double_integrator(horizon=50_000, state=Limits(-1, 1))
    with pytest.raises(ConfigError, match=r"solver\.memory: .* GiB"):
        controller_for(problem, direction="lbfgs", memory=1000)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"R_delta": 1, "input_rate": Limits(-1, 1)},
        {"constraints": [LinearConstraint("rows", np.ones((40, 16)), max=99)]},
        {"constraints": [SetConstraint("ball", Ball(99), np.eye(16))]},
    ],
    ids=["limits", "rates", "named rows", "balls"],
)
def test_the_estimate_is_near_what_a_controller_takes(changes, monkeypatch):
    problem = replace(workloads.masses_problem(4, 6000), **changes)
    taken = peak_bytes(lambda: controller_for(problem))
    monkeypatch.setattr(size, "MAX_BYTES", int(1.3 * taken))
    replace(problem)
    monkeypatch.setattr(size, "MAX_BYTES", int(0.6 * taken))
    with pytest.raises(ConfigError, match="horizon"):
        replace(problem)


@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.coo_array, sparse.lil_matrix])
def test_sparse_matrices_give_the_dense_answer(form):
    def problem(form):
        row = LinearConstraint("speed", form([[0.0, 1]]), form([[0.1]]), min=-0.3)
        return double_integrator(
            A=[form(A)] * 20, B=form(B), Q=form(np.eye(2)), C=form(A), constraints=[row]
        )

    controller, dense = controller_for(problem(form)), controller_for(problem(np.array))
    assert bits(controller.solve(form([[2.0, 0]]))) == bits(dense.solve([2.0, 0]))
    controller.update(B=form(2 * B))
    np.testing.assert_array_equal(controller.problem.B, 2 * B)


def test_a_huge_sparse_matrix_is_refused_before_it_is_made_dense():
    with pytest.raises(ConfigError, match=r"model\.A: .*limit"):
        double_integrator(A=sparse.eye(10**6))
