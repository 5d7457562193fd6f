"""The target that a solve tracks, where an equilibrium is missing, singular or hard to reach."""

import numpy as np
import pytest
from support.mpc import controller_for
from support.nonlinear import rover, tank

from nama_ros import Limits, Problem
from nama_ros.mpc.backends.targets import Targets

BOAT = """
north' = surge * cos(yaw) - sway * sin(yaw)
east' = surge * sin(yaw) + sway * cos(yaw) + current
yaw' = rate
surge' = (thrust * cos(rudder) - 40 * surge) / 800 + sway * rate
sway' = (thrust * sin(rudder) - 400 * sway) / 800 - surge * rate
rate' = (-2 * thrust * sin(rudder) - 900 * rate) / 1500
"""


def boat():
    return Problem(
        equations=BOAT,
        state_names=["north", "east", "yaw", "surge", "sway", "rate"],
        input_names=["thrust", "rudder"],
        signal_names=["current"],
        input=Limits([-300, -0.6], [900, 0.6]),
        input_reference="steady",
        **{"dt": 0.5, "horizon": 20, "Q": 1, "R": [1e-5, 1]},
    )


@pytest.mark.parametrize("drag", ["0.1 * speed", "0.01 * speed^2"])
def test_a_disturbance_does_not_stop_a_car_whose_distance_costs_nothing(drag):
    problem = Problem(
        equations=f"distance' = speed; speed' = force - {drag}",
        state_names=["distance", "speed"],
        input_names=["force"],
        state_reference=[0, 10],
        **{"dt": 0.01, "horizon": 20, "Q": [0, 1], "R": 0.1},
    )
    solution = controller_for(problem).solve([50, 10], disturbance=[0, -0.005])
    np.testing.assert_allclose(solution.states[:, 1], 10, atol=1e-3)
    assert solution.input == pytest.approx(1 + 0.5, abs=1e-2)


def test_a_steady_input_holds_a_level_that_costs_nothing():
    problem = Problem(A=1, B=-0.1, c=0.3, horizon=5, R=1, QN=0, input_reference="steady")
    assert Targets(problem).resolve()[1][0] == pytest.approx(3)


def test_a_faint_sideways_push_does_not_turn_a_parked_rover():
    states, inputs = Targets(rover()).resolve([2, 1, 0], disturbance=[1e-5, 1e-5, 1e-3])
    np.testing.assert_allclose(states, [[2, 1, 0]], atol=1e-9)
    np.testing.assert_allclose(inputs, [[-1e-4, -1e-2]], atol=1e-9)


def test_a_rover_faces_a_strong_push():
    states, _ = Targets(rover()).resolve([2, 1, 0], disturbance=[-0.04, -0.03, 0])
    np.testing.assert_allclose(states, [[2, 1, np.arctan2(3, 4)]], atol=1e-6)


def test_a_rudder_that_does_nothing_stays_amidships():
    assert not Targets(boat()).resolve([40, 20, 1, 0, 0, 0])[1].any()


def test_a_reference_that_no_input_holds_leaves_the_steady_input_within_its_limits():
    problem = boat()
    inputs = Targets(problem).resolve([0, 40, 3.1, 0, 0, 0], signals=[0.1])[1]
    assert (problem.input.min <= inputs).all() and (inputs <= problem.input.max).all()


def test_a_steady_input_beyond_the_limits_is_still_found():
    assert Targets(tank()).resolve([100])[1][0] == pytest.approx(5)


def test_a_short_period_does_not_cut_short_a_search_outside_a_solve():
    problem = tank(equations="level' = 1e8 * (flow^2 - level)", dt=1e-9, state_reference=0.25)
    assert Targets(problem).resolve()[1][0] == pytest.approx(0.5)


def test_an_output_reference_is_found_from_the_edge_of_the_domain():
    problem = tank(output_names=["level"], Qy=1)
    states, inputs = Targets(problem).resolve(state=[1e-40], output_reference=[4])
    np.testing.assert_allclose([states[0], inputs[0]], [[4], [1]], atol=1e-6)
