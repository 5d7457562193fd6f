"""A bad problem or setting is refused by its key, and a good one may come in many forms."""

import pickle

import numpy as np
import pytest
from scipy import signal
from support.mpc import INF, A, B, assert_same_plan, controller_for, double_integrator

from nama_ros.mpc import (
    ConfigError,
    Limits,
    LinearConstraint,
    SetConstraint,
    SolverSettings,
    TerminalSet,
    discretize,
    from_statespace,
)
from nama_ros.solver import Ball

ROW = LinearConstraint("row", [1, 0], max=1)

BAD_PROBLEMS = [
    ("model.A", {"A": [[1, 0.1, 0], [0, 1, 0]]}),
    ("model.A", {"A": [[1, np.nan], [0, 1]]}),
    ("model.A", {"A": [[1, 0.1], [0]]}),
    ("model.A", {"A": np.eye(2) * 1j}),
    ("model.A", {"A": np.tile(A, (19, 1, 1))}),
    ("model.A", {"A": np.eye(1001)}),
    ("model.B", {"B": [1, 2, 3]}),
    ("model.B", {"B": [INF, 0]}),
    ("model.c", {"c": [1, 2, 3]}),
    ("model.C", {"C": [[1, 2, 3]]}),
    ("model.dt", {"dt": 0}),
    ("model.angles", {"angle_periods": [-360, 0]}),
    ("model.state_names", {"state_names": ["only"]}),
    ("model.state_names", {"state_names": ["twin", "twin"]}),
    ("model.input_names", {"input_names": [" "]}),
    ("horizon", {"horizon": 0}),
    ("horizon", {"horizon": 2.5}),
    ("horizon", {"horizon": 2e9}),
    ("horizon", {"horizon": 100_000, "A": np.eye(100), "B": np.ones(100)}),
    ("cost.Q", {"Q": [1, 2, 3]}),
    ("cost.Q", {"Q": [[1, 2], [2, 1]]}),
    ("cost.Q", {"Q": [[1, 0.5], [0, 1]]}),
    ("cost.Q", {"Q": [1e4, -1e-4]}),
    ("cost.R", {"R": -1}),
    ("cost.R_delta", {"R_delta": np.nan}),
    ("cost.QN", {"QN": "ricatti"}),
    ("cost.Qy", {"Qy": 1}),
    ("constraints.input.min", {"input": Limits(1, -1)}),
    ("constraints.input.min", {"input": Limits(min=INF)}),
    ("constraints.input.max", {"input": Limits(max=[1, 2])}),
    ("constraints.input.penalty", {"input": Limits(-1, 1, penalty=10)}),
    ("constraints.input_rate.max", {"input_rate": Limits(max=np.nan)}),
    ("constraints.state.penalty", {"state": Limits(-1, 1, penalty=-1)}),
    ("constraints.row", {"constraints": [LinearConstraint("row", max=1)]}),
    ("constraints.row", {"constraints": [ROW, ROW]}),
    ("constraints.row.C", {"constraints": [LinearConstraint("row", [1, 2, 3], max=1)]}),
    ("constraints.row.D", {"constraints": [LinearConstraint("row", [1, 2], [1, 2], max=1)]}),
    ("constraints.state", {"constraints": [LinearConstraint("state", [1, 0], max=1)]}),
    ("constraints.near.set", {"constraints": [SetConstraint("near", "ball", np.eye(2))]}),
    ("constraints.near.set", {"constraints": [SetConstraint("near", Ball(1, [0, 0, 0]), np.eye(2))]}),
    ("constraints.near.stages", {"constraints": [SetConstraint("near", Ball(1), A, stages=[0])]}),
    ("constraints.terminal.P", {"terminal": TerminalSet(P=[1, -1])}),
    ("constraints.terminal.level", {"terminal": TerminalSet(level=-1)}),
    ("reference.state", {"state_reference": [1, 2, 3]}),
    ("reference.input", {"input_reference": "stedy"}),
    ("reference.output", {"output_reference": [1]}),
    # These are found when the controller is built.
    ("cost.QN", {"B": [0, 0]}),
    ("cost.R", {"R": 0, "Q": 0, "QN": 0}),
    ("constraints.terminal.level", {"terminal": TerminalSet(), "input_reference": 1}),
]


@pytest.mark.parametrize(("key", "changes"), BAD_PROBLEMS, ids=[key for key, _ in BAD_PROBLEMS])
def test_a_bad_problem_is_refused_by_its_key(key, changes):
    with pytest.raises(ConfigError) as caught:
        controller_for(double_integrator(**changes))
    assert caught.value.key == key
    assert str(caught.value).startswith(f"{key}: ")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("method", "newton"),
        ("direction", "lbgfs"),
        ("tolerance", 0),
        ("tolerance", np.nan),
        ("tolerance", "1e-6"),
        ("max_iterations", 0),
        ("max_iterations", 1.5),
        ("max_iterations", INF),
        ("deadline", -1),
        ("tau_min", 0),
        ("beta", 1),
        ("memory", True),
        ("scaled_residual", "yes"),
    ],
)
def test_a_bad_setting_is_refused_by_its_key(name, value):
    with pytest.raises(ConfigError, match=f"solver.{name}"):
        SolverSettings(**{name: value})


def test_a_config_error_is_a_value_error_that_can_cross_processes():
    error = pickle.loads(pickle.dumps(ConfigError("cost.Q", "is wrong", "plant.yaml:3")))
    assert isinstance(error, ValueError)
    assert str(error) == "plant.yaml:3: cost.Q: is wrong"


@pytest.mark.parametrize("Q", [2, [2, 2], [[2], [2]], [2, 0, 0, 2], 2 * np.eye(2)], ids=str)
def test_the_forms_of_a_weight(Q):
    np.testing.assert_array_equal(double_integrator(Q=Q).Q, 2 * np.eye(2))


def test_a_singular_weight_printed_with_six_digits_is_taken():
    printed = np.array([[0.111111, 0.333334], [0.333334, 1.0]])
    assert np.linalg.eigvalsh(printed).min() < 0
    taken = double_integrator(Q=printed).Q
    assert np.linalg.eigvalsh(taken).min() > -1e-15
    np.testing.assert_allclose(taken, printed, atol=1e-5)


def test_a_problem_keeps_its_own_unchangeable_copy():
    mine = A.copy()
    problem = double_integrator(A=mine)
    mine[0, 0] = 5
    assert problem.A[0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        problem.A[0, 0] = 5


CONTINUOUS = ([[0, 1], [0, 0]], [[0], [1]], [[1, 0]], [[0]])
DISCRETE = (A, B, *CONTINUOUS[2:])


def test_a_zero_order_hold_with_an_affine_term():
    held_A, held_B, held_c = discretize(*CONTINUOUS[:2], [0, -9.8], 0.1)
    np.testing.assert_allclose(np.column_stack([held_A, held_B, held_c]), np.hstack([A, B, -9.8 * B]))


@pytest.mark.parametrize(
    ("library", "matrices", "period", "dt"),
    [
        ("scipy.signal", CONTINUOUS, {}, 0.1),
        ("scipy.signal", DISCRETE, {"dt": 0.1}, None),
        ("control", CONTINUOUS, {}, 0.1),
        ("control", DISCRETE, {"dt": 0.1}, None),
        ("control", DISCRETE, {"dt": True}, 0.1),
    ],
)
def test_from_statespace(library, matrices, period, dt):
    system = pytest.importorskip(library).StateSpace(*matrices, **period)
    problem = from_statespace(system, dt, horizon=20, Qy=1, R=0.1, input=Limits(-1, 1))
    assert problem.dt == 0.1
    by_hand = controller_for(double_integrator(Q=[1, 0])).solve([2, 0])
    assert_same_plan(controller_for(problem).solve([2, 0]), by_hand)


def test_from_statespace_keeps_the_names():
    control = pytest.importorskip("control")
    system = control.ss(*CONTINUOUS, states=["x", "v"], inputs=["force"], outputs=["place"])
    problem = from_statespace(system, 0.1, horizon=5)
    assert (*problem.state_names, *problem.input_names, *problem.output_names) == (
        "x",
        "v",
        "force",
        "place",
    )


@pytest.mark.parametrize(
    ("key", "system", "dt"),
    [
        ("model.dt", signal.StateSpace(*CONTINUOUS), None),
        ("model.dt", signal.StateSpace(*DISCRETE, dt=0.1), 0.2),
        ("model", signal.TransferFunction([1], [1, 1]), 0.1),
    ],
)
def test_from_statespace_refuses(key, system, dt):
    with pytest.raises(ConfigError) as caught:
        from_statespace(system, dt, horizon=5)
    assert caught.value.key == key
