"""A new reference at every step: the stored gain of a target, and Newton's look ahead."""

from dataclasses import replace

import numpy as np
import pytest
from support.mpc import INF, assert_same_plan, controller_for, double_integrator, point_in_a_plane

from benchmarks import workloads
from benchmarks.accuracy import compare
from benchmarks.exact import ExactSolver
from nama_ros.mpc import Limits

SWING = np.outer(2 * np.sin(np.arange(60) / 6), [1, 0])
VARIANTS = {
    "plain": {},
    "an offset": {"c": [0.01, -0.02, 0, 0.03]},
    "weighted changes": {"R_delta": [0.5, 2]},
    "coupled changes": {"R_delta": [[1, 0.3], [0.3, 1]]},
    "held inputs": {"control_horizon": 5, "c": [0, 0.02, 0, 0]},
    "weights by stage": {"Q": np.linspace(1, 3, 20)[:, None, None] * np.eye(4)},
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_new_references_give_the_exact_plan_and_cost_before_and_after_an_update(variant):
    problem = point_in_a_plane(**VARIANTS[variant], input_reference=[0.1, -0.2])
    controller, rng = controller_for(problem), np.random.default_rng(0)
    for each in (problem, replace(problem, R=3)):
        controller.update(each)
        for state, reference in rng.normal(size=(3, 2, 4)):
            solution = controller.solve(state, reference, [0.3, -0.1])
            exact = ExactSolver(each).solve(state, reference, [0.3, -0.1])
            assert_same_plan(solution, exact)
            assert solution.cost == pytest.approx(exact.cost, rel=1e-6)


@pytest.mark.parametrize("penalty", [INF, 5.0], ids=["hard", "soft"])
def test_a_warm_solve_seldom_needs_a_second_iteration(penalty):
    speed = Limits([-INF, -0.5], [INF, 0.5], penalty=penalty)
    problem = double_integrator(Q=[10, 0.1], state=speed)
    steps = workloads.closed_loop(problem, [0, 0], SWING)
    result = compare(workloads.Workload("swing", problem, steps), accuracy=1e-6)
    assert result.faults == []
    assert np.mean(result.iterations) < 1.3
