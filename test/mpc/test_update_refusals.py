"""A refused update changes nothing, and an accepted one with plain arrays works in place."""

import tracemalloc

import numpy as np
import pytest
from support.mpc import INF, assert_same_plan, bits, controller_for, point_in_a_plane

from benchmarks.exact import ExactSolver
from nama_ros.mpc import ConfigError, Limits, LinearConstraint

N = 6
STATE = np.array([2.0, 0.3, -1.0, -0.3])
PROBLEM = point_in_a_plane(
    horizon=N,
    state=Limits(-3, 3, 100),
    constraints=[
        LinearConstraint("mixed", [[0, 1, 0, 0]], [[1, 1]], min=-0.4, max=0.4),
        LinearConstraint("wall", [[0, 1, 0, -1]], min=0.1),
    ],
)
GOOD = {
    "A": 0.9 * PROBLEM.A,
    "B": np.tile(2 * PROBLEM.B, (N, 1, 1)),
    "c": np.full(4, 0.01),
    "Q": 3 * np.eye(4),
    "R": np.array([0.2, 0.3]),
    "QN": 5 * np.eye(4),
    "limits": {
        "input": {"min": np.full(2, -0.7), "max": np.full((N, 2), 0.6)},
        "state": {"max": np.full(4, 2.5), "penalty": np.full(4, 50.0)},
        "mixed": {"C": np.array([[0, 0.5, 0, 0]]), "D": np.array([[1.0, 2]]), "max": np.array([0.5])},
    },
}


def spoiled(array, value, stages=()):
    """With its very last entry replaced."""
    result = np.tile(np.array(array, float), (*stages, *[1] * np.ndim(array)))
    result.flat[-1] = value
    return result


def limit(name, **fields):
    return {"limits": {name: fields}}


REFUSED = [
    ("model.A", {"A": spoiled(PROBLEM.A, np.nan)}),
    ("model.A", {"A": spoiled(PROBLEM.A, INF, [N])}),
    ("model.A", {"A": np.ones((4, 3))}),
    ("model.A", {"A": np.ones((N + 1, 4, 4))}),
    ("model.A", {"A": "identity"}),
    ("model.B", {"B": spoiled(PROBLEM.B, np.nan, [N])}),
    ("model.B", {"B": np.ones((3, 2))}),
    ("model.c", {"c": spoiled(np.zeros(4), -INF)}),
    ("model.c", {"c": np.zeros(5)}),
    ("cost.Q", {"Q": spoiled(np.eye(4), -1)}),
    ("cost.Q", {"Q": spoiled(np.eye(4), -1, [N])}),
    ("cost.Q", {"Q": 2 * np.ones((4, 4)) - np.eye(4)}),
    ("cost.Q", {"Q": np.nan}),
    ("cost.R", {"R": np.array([1.0, -1.0])}),
    ("cost.R", {"R": np.eye(3)}),
    ("cost.R", {"R": np.zeros(2), "B": PROBLEM.B * [1, 0], "QN": np.eye(4)}),
    ("cost.QN", {"QN": -np.eye(4)}),
    ("cost.QN", {"QN": "ricatti"}),
    ("cost.QN", {"QN": np.tile(np.eye(4), (N, 1, 1))}),
    ("cost.QN", {"QN": "riccati", "A": 2 * np.eye(4), "B": np.zeros((4, 2))}),
    ("constraints.input.min", limit("input", min=np.array([0.0, 2.0]))),
    ("constraints.input.min", limit("input", max=spoiled(np.ones(2), -2, [N]))),
    ("constraints.input.min", limit("input", min=INF, max=INF)),
    ("constraints.input.max", limit("input", max=np.array([1, np.nan]))),
    ("constraints.input.max", limit("input", max=np.ones(3))),
    ("constraints.input.max", limit("input", max=None)),
    ("constraints.input.penalty", limit("input", penalty=1.0)),
    ("constraints.input.C", limit("input", C=np.eye(2))),
    ("constraints.input.maximum", limit("input", maximum=1.0)),
    ("constraints.input_rate.min", limit("input_rate", min=1.0, max=-1.0)),
    ("constraints.state.penalty", limit("state", penalty=-1.0)),
    ("constraints.state.max", limit("state", min=-INF, max=-INF)),
    ("constraints.mixed.C", limit("mixed", C=spoiled([[0, 1, 0, 0]], np.nan))),
    ("constraints.mixed.D", limit("mixed", D=np.ones((1, 3)))),
    ("constraints.mixed.name", {"limits": {"mixed": {"name": "other"}}}),
    ("constraints.wall.D", limit("wall", D=np.ones((1, 2)))),
    ("constraints.wall.min", limit("wall", max=0.0)),
    ("constraints.wal", limit("wal", min=0.0)),
    ("constraints.wall", {"limits": {"wall": 0.0}}),
]


@pytest.mark.parametrize("beside", [{}, GOOD], ids=["alone", "beside good fields"])
@pytest.mark.parametrize(("key", "bad"), REFUSED, ids=[key for key, _ in REFUSED])
def test_a_refused_update_names_its_key_and_changes_nothing(key, bad, beside):
    controller, twin = controller_for(PROBLEM), controller_for(PROBLEM)
    for each in (controller, twin):
        each.update(c=np.full(4, 0.001))
        each.solve(STATE)
    limits = beside.get("limits", {}) | bad.get("limits", {})
    with pytest.raises(ConfigError) as caught:
        controller.update(**beside | bad | {"limits": limits})
    assert caught.value.key == key
    assert bits(controller.solve(0.9 * STATE)) == bits(twin.solve(0.9 * STATE))
    for each in (controller, twin):
        each.update(R=np.ones(2))  # which derives all again, from what was kept
    assert bits(controller.solve(STATE)) == bits(twin.solve(STATE))
    assert repr(controller.problem) == repr(twin.problem)


@pytest.mark.parametrize(("name", "value"), [("A", np.eye(3)), ("B", np.ones((4, 3)))], ids="AB")
def test_a_model_of_another_size_is_named(name, value):
    with pytest.raises(ConfigError) as caught:
        controller_for(PROBLEM).update(**{name: value})
    assert caught.value.key == f"model.{name}"


@pytest.mark.parametrize("backend", ["kernel", "numpy"])
@pytest.mark.parametrize("zero", [np.zeros((1, 2)), [[0, 0]]], ids=["array", "list"])
def test_a_constraint_whose_d_goes_to_zero_keeps_its_stages(zero, backend):
    def problem_with(D, **how):
        speed = LinearConstraint("speed", [[0, 1, 0, 0]], D, min=-0.1, **how)
        return point_in_a_plane(horizon=N, constraints=[speed])

    controller = controller_for(problem_with([[0.1, 0]]), backend=backend)
    controller.update(limits={"speed": {"D": zero}})
    controller.update(controller.problem)
    solution = controller.solve(STATE)
    assert_same_plan(solution, ExactSolver(problem_with(zero, from_stage_zero=True)).solve(STATE))
    assert solution.states[-1, 1] < -0.11  # the last state is still free
    controller.update(limits={"speed": {"D": np.array([[0.1, 0]])}})
    assert_same_plan(controller.solve(STATE), ExactSolver(problem_with([[0.1, 0]])).solve(STATE))


@pytest.mark.parametrize("QN", [GOOD["QN"], "riccati"], ids=["given", "riccati"])
def test_updates_with_plain_arrays_keep_the_kernel_and_allocate_nothing(QN):
    controller = controller_for(PROBLEM)
    free = limit("input", min=np.full(2, -INF), max=np.full(2, INF))
    updates = [GOOD | {"QN": QN}, free, {"A": PROBLEM.A, "B": PROBLEM.B}]
    for each in updates:  # a first model with stages of its own may need more room
        controller.update(**each)
    kernel = controller._loaded.kernel

    def traced():
        tracemalloc.start()
        try:
            for each in updates * 100:
                controller.update(**each)
            return tracemalloc.get_traced_memory()
        finally:
            tracemalloc.stop()

    lasting, peak = min(traced() for _ in range(3))  # other threads' memory is traced too
    assert controller._loaded.kernel is kernel
    assert lasting < 300 * 8  # less than a pointer an update
    assert peak < 4096  # lowering in Python takes far more
