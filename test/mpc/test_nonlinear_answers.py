"""Plans for nonlinear problems, against IPOPT's; and for linear equations, against the matrices'."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from support.mpc import assert_same_plan, controller_for, double_integrator, point_in_a_plane
from support.nonlinear import PENDULUM, ROVER, assert_optimal, pendulum, rover, tank

from benchmarks.nonlinear.description import from_problem
from benchmarks.nonlinear.ipopt import IpoptSolver
from nama_ros import (
    ConfigError,
    ExpressionConstraint,
    Limits,
    LinearConstraint,
    Problem,
    SetConstraint,
    TerminalSet,
    discretize,
)
from nama_ros.mpc.backends.targets import Targets
from nama_ros.solver import Ball

RAMP = np.linspace(0, 1, 12)[:, None]
WINDY = {"equations": PENDULUM.replace("torque -", "torque + wind * cos(angle) -", 1)}
POST = ExpressionConstraint("post", "hypot(px - 1, py - 0.15)", min=0.4)
FEATURES = {
    "plain": {},
    "substeps": {"substeps": 3, "dt": 0.3},
    "more stages than a batch": {"horizon": 70},
    "one stage": {"horizon": 1},
    "discrete": {
        "equations": "angle+ = angle + 0.1*rate\nrate+ = rate + 0.1*(torque - 4*sin(angle))"
    },
    "rate weight": {"R": 0, "R_delta": 0.5},
    "rate limit": {"input_rate": Limits(-6, 6)},
    "control horizon": {"control_horizon": [1, 2, 4, 8]},
    "hard state limit": {"state": Limits([-9, -1], [9, 1])},
    "soft state limit": {"state": Limits([-9, -1], [9, 1], penalty=2)},
    "linear rows": {"constraints": [LinearConstraint("mix", [[0, 1]], [[0.5]], min=-1.5)]},
    "an expression with an input": {"constraints": [ExpressionConstraint("p", "power", -0.5, 0.5)]},
    "a soft expression": {"constraints": [ExpressionConstraint("e", "rate^2", max=1, penalty=1)]},
    "nonlinear outputs": {"output_names": ["height", "power"], "Qy": [9, 0.1], "Q": 0.5},
    "linear outputs": {"output_names": ["rate", "torque"], "Qy": [[2, 0.3], [0.3, 1]]},
    "steady input": {"state_reference": [0.7, 0], "input_reference": "steady"},
    "riccati": {"state_reference": [2.5, 0], "input_reference": "steady", "QN": "riccati"},
    "riccati with rates and outputs": {
        "state_reference": [1, 0],
        "input_reference": "steady",
        "QN": "riccati",
        "R_delta": 1,
        "output_names": ["reach"],
        "Qy": 4,
    },
}


@pytest.mark.parametrize("feature", FEATURES)
def test_a_converged_plan_is_ipopts(feature):
    assert_optimal(pendulum(**FEATURES[feature]), [1.5, 0.3], previous_input=[1.0])


@pytest.mark.parametrize("input_reference", [None, "steady", -RAMP])
def test_previews_of_the_reference_and_the_signals_are_followed(input_reference):
    problem = pendulum(**WINDY, signal_names=["wind"], output_names=["reach"], Qy=2)
    previews = {"reference": RAMP[:7] * [0.8, 0], "signals": 2 * RAMP}
    assert_optimal(problem, [0.2, 0], input_reference=input_reference, **previews)


def test_a_rover_passes_a_post():
    solution = assert_optimal(rover(constraints=[POST], state_reference=[2.5, 0, 0]), [0, 0, 0], 1e-3)
    assert np.hypot(*(solution.states[:, :2] - [1, 0.15]).T).min() == pytest.approx(0.4, abs=1e-5)


def test_steps_converge_though_a_far_goal_makes_the_multipliers_large():
    assert_optimal(rover(state_reference=[40, 25, 0]), [0, 0, 0], 1e-3)


def test_matrices_take_nonlinear_expressions_with_signals():
    names = {"state_names": ["x", "vx", "y", "vy"], "input_names": ["ax", "ay"]}
    constraints = [
        ExpressionConstraint("thrust", "ax^2 + ay^2", max=0.8),
        ExpressionConstraint("wall", "x - wall * slope", min=0, penalty=50),
    ]
    given = {"constraints": constraints, "constants": {"slope": 2}, "signal_names": ["wall"]}
    solution = assert_optimal(point_in_a_plane(**names, **given), [2, 0, -1, 1], signals=RAMP / 2)
    assert (solution.inputs**2).sum(axis=1).max() == pytest.approx(0.8, abs=1e-5)


def test_a_ball_and_a_terminal_set_hold_on_a_nonlinear_model():
    terminal = TerminalSet(np.eye(3), level=0.005)
    disc = SetConstraint("disc", Ball(0.6), D=np.eye(2))
    problem = rover(constraints=[disc], terminal=terminal, QN=0, R=5, state_reference=[1, 0.3, 0.2])
    solution = controller_for(problem, converge=True).solve([0, 0, 0])
    rows = [ExpressionConstraint("disc", "speed^2 + turn^2", max=0.36)]
    free = IpoptSolver(from_problem(replace(problem, constraints=rows, terminal=None))).solve(
        [0, 0, 0]
    )
    assert solution.status == "solved" and solution.cost > free.cost
    assert np.linalg.norm(solution.inputs, axis=1).max() <= 0.6 + 1e-5
    assert np.linalg.norm(solution.states[-1] - [1, 0.3, 0.2]) == pytest.approx(0.1, abs=1e-4)


def test_the_terminal_weight_and_the_steady_input_follow_a_new_reference():
    problem = pendulum(input_reference="steady", QN="riccati", horizon=4)
    controller = controller_for(problem, converge=True)
    for angle in 0.3, 2.8, 0.3:
        moved = replace(problem, state_reference=[angle, 0])
        exact = IpoptSolver(from_problem(moved)).solve([angle - 0.2, 0])
        assert_same_plan(controller.solve([angle - 0.2, 0], [angle, 0]), exact)


def test_an_output_reference_moves_the_target_to_its_equilibrium():
    problem = pendulum(output_names=["reach"], Qy=10, input_reference="steady")
    states, inputs = Targets(problem).resolve(state=[0.1, 0], output_reference=[[0.5], [0.8]])
    np.testing.assert_allclose(states, [[np.arcsin(0.5), 0], [np.arcsin(0.8), 0]], atol=1e-8)
    np.testing.assert_allclose(inputs, [[2], [3.2]], atol=1e-8)
    solution = controller_for(problem, converge=True).solve([0.1, 0], output_reference=[0.5])
    exact = IpoptSolver(from_problem(problem)).solve([0.1, 0], states[0], output_reference=[0.5])
    assert_same_plan(solution, exact)


def test_a_steady_input_is_found_where_its_effect_vanishes_at_zero():
    fan = {"equations": "level' = flow * abs(flow) - 0.5 * level", "input": Limits(-2, 2)}
    inputs = Targets(tank(**fan)).resolve([[2.0], [0.5], [-2.0]])[1]
    np.testing.assert_allclose(inputs.ravel(), [1, 0.5, -1], atol=1e-6)


def test_new_constants_weights_and_limits_give_a_fresh_controllers_answer():
    limit = ExpressionConstraint("p", "power", -2, 2)
    problem = pendulum(constraints=[limit], state_reference=[1, 0], input_reference="steady")
    controller = controller_for(replace(problem, QN="riccati"), converge=True)
    controller.solve([0, 0])
    kernel = controller._loaded.kernel
    controller.update(Q=np.array([9.0, 2]), limits={"p": {"max": 0.7}})
    controller.update(constants={"gravity": 2.5})
    changed = {"Q": [9, 2], "constants": {"gravity": 2.5}, "constraints": [replace(limit, max=0.7)]}
    exact = IpoptSolver(from_problem(replace(problem, QN="riccati", **changed))).solve([0, 0])
    assert_same_plan(controller.solve([0, 0]), exact)
    assert controller._loaded.kernel is kernel
    assert controller.active_limits() == ["input.torque", "p.0"]
    assert_same_plan(
        controller_for(pickle.loads(pickle.dumps(controller.problem)), converge=True).solve([0, 0]),
        exact,
    )


SPRING = "x' = v\nv' = (force + load - k * (x - 0.2) - 0.3 * v) / 2\ny = 3 * x + force"
LINEAR = {"dt": 0.4, "horizon": 12, "Q": [4, 1], "R": 0.1, "Qy": 0.5, "input": Limits(-1, 1)}


@pytest.mark.parametrize("extra", ["", " + none * sin(x)"], ids=["as matrices", "linearised"])
def test_a_linear_model_as_equations_gives_the_matrices_answer(extra):
    A, driven, c = discretize([[0, 1], [-1.5, -0.15]], [[0, 0], [0.5, 0.5]], [0, 0.3], 0.4)
    row = LinearConstraint("lead", [[1, 0.5]], min=-0.05)
    matrices = {"A": A, "B": driven[:, :1], "E": driven[:, 1:], "c": c, "C": [[3, 0]], "D": 1}
    written = Problem(
        equations=SPRING.replace("/ 2", "/ 2" + extra),
        constants={"k": 3, "none": 0},
        substeps=30 if extra else 1,
        constraints=[ExpressionConstraint("lead", "x + v / 2 + 1", min=0.95)],
        **{"state_names": ["x", "v"], "input_names": ["force"]} | LINEAR,
        **{"signal_names": ["load"], "output_names": ["y"]},
    )
    assert written.is_nonlinear == bool(extra)
    for request in (
        {"signals": RAMP},
        {"reference": [0.3, 0], "input_reference": "steady", "signals": [0.2]},
        {"output_reference": [0.9], "disturbance": [0, 0.02]},
    ):
        expected = controller_for(Problem(**matrices, **LINEAR, constraints=[row])).solve(
            [0.6, 0], **request
        )
        solution = controller_for(written).solve([0.6, 0], **request)
        assert_same_plan(solution, expected, 1e-6)
        assert solution.cost == pytest.approx(expected.cost, rel=1e-6)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: pendulum(A=np.eye(2)), "model.A: cannot stand beside model.equations"),
        (lambda: pendulum(c=1), "model.c: cannot stand beside"),
        (lambda: Problem(horizon=3), "model.A: is needed, unless model.equations"),
        (lambda: Problem(equations=ROVER, horizon=3), "model.state_names: is needed"),
        (lambda: pendulum(equations=3), "model.equations: must be text"),
        (lambda: pendulum(substeps=0.5), "model.substeps: must be a whole number"),
        (lambda: pendulum(constants={"gravity": np.nan}), "model.constants.gravity: contains NaN"),
        (lambda: tank(equations="level' = flow / k", constants={"k": 0}), "constant that is 0"),
        (lambda: pendulum(constraints=[ExpressionConstraint("e", 3)]), "e.expression: must be text"),
        (lambda: double_integrator(constraints=[ExpressionConstraint("e", "x2")]), "x2"),
        (lambda: controller_for(pendulum(), backend="numpy"), "runs only on the kernel"),
        (lambda: controller_for(pendulum(), direction="bfgs"), "lacks solver.direction"),
        (lambda: controller_for(pendulum()).update(A=np.eye(2)), "follows from the equations"),
        (lambda: controller_for(pendulum()).update(constants={"g": 1}), "it has gravity"),
        (lambda: controller_for(rover(constraints=[POST], terminal=TerminalSet(1))), "only linear"),
    ],
)
def test_a_bad_problem_is_refused_with_its_cause(build, message):
    with pytest.raises(ConfigError, match=message):
        build()
