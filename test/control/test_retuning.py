import math

import pytest
from support.pilots import DT, exact_input, settings, ticks_until

from nama_ros.config import load_config
from nama_ros.control import STATISTICS_FIELDS, STATUS_CODES, Pilot, Tuning
from nama_ros.control.health import Health

STATE = [0.2, 0.0]


def tuning(changes=None):
    return Tuning(load_config(settings(changes)))


@pytest.mark.parametrize(
    "changes",
    [{"cost.R": 2.0}, {"horizon": 3, "cost.QN": 0.0}, {"constraints.state.min": [-math.inf, -0.02]}],
)
def test_the_next_solve_has_the_new_tuning_and_keeps_the_reference(changes):
    pilot = Pilot(tuning())
    pilot.on_reference([-0.1, 0], 0.0)
    before = pilot.on_state(STATE, 0.0).input
    pilot.retune(tuning(changes))
    after = pilot.on_state(STATE, DT).input
    assert after == pytest.approx(exact_input(STATE, [-0.1, 0], changes=changes), abs=1e-6)
    assert after != pytest.approx(before, abs=1e-2)


def test_a_retuned_reference_replaces_the_one_that_came_by_message():
    pilot = Pilot(tuning())
    pilot.on_reference([-0.1, 0], 0.0)
    pilot.retune(tuning({"reference.state": [0.3, 0]}))
    assert pilot.on_state(STATE, 0.0).input == pytest.approx(exact_input(STATE, [0.3, 0]))


def test_a_retune_keeps_the_warm_start():
    changes = {"constraints.state.min": [-math.inf, -0.3], "solver.warm_start": "keep"}
    pilot = Pilot(tuning(changes))
    cold = pilot.on_state([2.0, 0.0], 0.0).solution.iterations
    pilot.retune(tuning({**changes, "solver.tolerance": 1e-6}))
    assert pilot.on_state([2.0, 0.0], DT).solution.iterations <= 1 < cold


def test_a_retune_keeps_the_estimated_disturbance():
    observed = {"observer.enabled": True}
    retuned, untouched = Pilot(tuning(observed)), Pilot(tuning(observed))
    for step in range(10):
        if step == 8:
            retuned.retune(tuning(observed))
        inputs = [each.on_state([0.01, 0], step * DT).input for each in (retuned, untouched)]
        assert inputs[0] == pytest.approx(inputs[1])


def test_the_old_plan_and_the_safe_input_keep_to_new_limits():
    pilot = Pilot(tuning())
    assert pilot.on_state([5.0, 0.0], 0.0).input == [-1.0]
    narrow = {"constraints.input.min": -0.5, "constraints.input.max": -0.2, "safety.safe_input": None}
    pilot.retune(tuning(narrow))
    assert [each.input[0] for _, each in ticks_until(pilot, 4 * DT)] == [-0.5, -0.5, -0.2]
    assert pilot.last_command().input == [-0.2]


def test_the_old_plan_keeps_to_a_new_rate_limit():
    pilot = Pilot(tuning())
    first = pilot.on_state(STATE, 0.0).input
    pilot.retune(tuning({"constraints.input_rate.max": 0.01}))
    assert ticks_until(pilot, 2 * DT)[0][1].input == pytest.approx(first + 0.01 * DT)


def test_statistics_and_health_tell_of_the_solve():
    pilot = Pilot(tuning({"model.input_names": ["thrust"]}))
    command = pilot.on_state([5.0, 0.0], 1.0, 0.95)
    figures = dict(zip(STATISTICS_FIELDS, command.statistics(), strict=True))
    assert STATUS_CODES[int(figures["status"])] == "solved"
    assert figures["cost"] == command.solution.cost
    assert figures["state_age"] == pytest.approx(0.05)
    health = Health(pilot, 1.02).figures()
    assert (health["active_limits"], health["solves"], health["state_age"]) == (
        "input.thrust",
        "1",
        "0.02",
    )
