"""After any sequence of updates, a controller answers as a new one and the exact solver do."""

from dataclasses import fields, replace

import numpy as np
import pytest
from support.drawn import FEATURES, TIGHT, Draw, changed, compare_with_exact, problem_of
from support.mpc import assert_same_plan, controller_for

from nama_ros.mpc import ConfigError

UPDATES = 8


def as_typed(draw, value, handed):
    """A copy in one of the forms that callers use. `handed` collects the arrays."""
    if isinstance(value, dict):
        return {key: as_typed(draw, each, handed) for key, each in value.items()}
    if not isinstance(value, np.ndarray):
        return value
    if draw.chance(0.15):
        return value.tolist()
    strided = np.repeat(value, 2, axis=-1)[..., ::2]
    handed.append(draw.pick(*[value.copy()] * 6, np.array(value, order="F"), strided))
    return handed[-1]


def assert_same_description(shown, wanted, path="problem"):
    if isinstance(wanted, np.ndarray):
        np.testing.assert_allclose(*np.broadcast_arrays(shown, wanted), atol=1e-14, err_msg=path)
    elif isinstance(wanted, tuple):
        for one, other in zip(shown, wanted, strict=True):
            assert_same_description(one, other, path)
    elif type(wanted).__module__.startswith("nama_ros.mpc"):
        for name in [each.name for each in fields(wanted)]:
            # With a D that is not zero, the flag says nothing.
            name = "first_stage" if name == "from_stage_zero" else name
            assert_same_description(getattr(shown, name), getattr(wanted, name), f"{path}.{name}")
    else:
        assert shown == wanted, path


def update_at_random(draw, controller, backend):
    """Makes the same change to the controller and to `draw.values`, unless both refuse it."""
    changes, handed, whole = draw.changes(), [], {}
    values = draw.values
    if draw.chance(0.15):
        values = values | {"R_delta": draw.pick(0, draw.weight(draw.nu))}
        whole["problem"] = problem_of(values)
    if draw.chance(0.15):
        choices = {"scaling": ("jacobi", "none"), "warm_start": ("shift", "keep", "none")}
        settings = {key: draw.pick(*each) for key, each in choices.items()}
        whole["settings"] = replace(controller.settings, **settings)
    values = changed(values, changes)
    if "mixed" in values["limits"]:
        values = changed(values, {"limits": {"mixed": {"from_stage_zero": True}}})
    try:
        controller_for(problem_of(values), backend=backend)
    except ConfigError as refusal:
        with pytest.raises(ConfigError) as caught:
            controller.update(**whole, **as_typed(draw, changes, handed))
        assert caught.value.key == refusal.key
    else:
        controller.update(**whole, **as_typed(draw, changes, handed))
        draw.values = values
    for array in handed:
        array[...] = -77


def run_sequence(draw, backend="kernel"):
    """Returns how many plans were held to exact ones."""
    controller = controller_for(problem_of(draw.values), backend=backend, **TIGHT)
    compared, arguments = 0, draw.arguments()
    for _ in range(UPDATES):
        for _ in range(draw.pick(1, 1, 2)):
            update_at_random(draw, controller, backend)
        if draw.chance(0.3):
            with pytest.raises(ConfigError):
                controller.update(**draw.changes() | {"QN": np.full(draw.nx, np.nan)})
        problem = problem_of(draw.values)
        if draw.chance(0.6):  # the same arguments again would show a target that has gone stale
            arguments = draw.arguments()
        if draw.chance(0.5):  # reading it must not be what brings the controller up to date
            assert_same_description(controller.problem, problem)
        # The turn in which an angle is planned depends on the model and on the limits.
        turns = problem.angle_periods * draw.pick(0, 1)
        turned = arguments | {"state": arguments["state"] + turns}
        solution = controller.solve(**turned)
        fresh = controller_for(problem, backend=backend, **TIGHT).solve(**turned)
        assert solution.status == fresh.status
        if fresh.status == "solved":
            assert_same_plan(solution, fresh, 1e-5)
        if np.allclose(solution.states[0], arguments["state"]) and not turns.any():
            compared += compare_with_exact(solution, problem, arguments)
    assert_same_description(controller.problem, problem)
    return compared


@pytest.mark.parametrize(("seed", "feature"), list(enumerate(FEATURES)))
def test_any_sequence_of_updates(seed, feature):
    assert run_sequence(Draw(seed, feature, others=0.2))


@pytest.mark.parametrize("seed", [100, 102])
def test_any_sequence_of_updates_on_numpy(seed):
    assert run_sequence(Draw(seed), "numpy")
