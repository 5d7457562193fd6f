"""Nonlinear equations on the real node."""

import math

from support.nonlinear_plants import tank
from support.ros import Rig, wait_until


def test_a_state_outside_the_domain_is_told_of_and_a_constant_is_live(network):
    changes = {"control.actuation_delay": 0.05}
    rig = Rig(network, file=tank({**changes, "control.initial_input": "steady"}).parameters)
    reports = rig.listen_to_diagnostics()
    rig.expect(math.sqrt(2), 1e-3, state=[2.0])

    rig.expect(0.25, state=[-1.0])
    cause = "out of domain: level' has no finite value at level = -1"
    rig.expect_log(cause, lambda: rig.send("state", [-1.0]))
    wait_until(
        lambda: reports and reports[-1]["level"] == 2 and cause in reports[-1]["message"],
        "an error on /diagnostics",
        lambda: rig.send("state", [-1.0]),
    )
    assert rig.probe.set_parameters({"model.constants.outlet": 0.5})[0].successful
    rig.expect(0.5 * math.sqrt(2), 0.05, state=[2.0])
    assert all(0 <= each <= 3 for each in rig.commands)
