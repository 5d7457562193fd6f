"""Exports on an emulated Cortex-M7, where a pointer has 32 bits and nothing is vectorised."""

import re
import subprocess
from graphlib import TopologicalSorter

import numpy as np
import pytest
from support.commands import ROOT
from support.exports import build_for_cortex_m7, fly, untimed

BOARD_RAM = 256 * 1024
# The rest holds the driver, its heap, and the stack that is painted.
CONTROLLER_RAM = 244 * 1024
CARTPOLE = ROOT.parent / "shared/robots/cartpole_swing_up.yaml"
# A configuration, and a state that its loop brings to zero from so far away.
CASES = {
    "aircraft": ("aircraft", 3, 10.0),
    "cartpole": (CARTPOLE, 1, np.pi),
}


@pytest.fixture(scope="module", params=CASES)
def flown(request, tmp_path_factory):
    source, *goal = CASES[request.param]
    if source is CARTPOLE and not CARTPOLE.exists():
        pytest.skip("needs ../shared")
    folder = tmp_path_factory.mktemp(request.param)
    built = build_for_cortex_m7(untimed(source), folder, BOARD_RAM, CONTROLLER_RAM)
    with built.start() as exported:
        flight = fly(exported, whole=True)
        assert exported.update(R=0.5) == "solved"
        return built, flight, goal, exported.sizes()


def test_it_closes_the_loop_as_python_does(flown):
    _, flight, (index, start), _ = flown
    assert flight.error <= 1e-6
    assert all(ours == theirs for ours, theirs in flight.statuses)
    assert abs(np.remainder(flight.state[index] + start, 2 * start) - start) < 0.05 * start


def test_it_needs_no_more_than_the_command_says_and_not_far_less(flown):
    built, _, _, (memory, stack) = flown
    sizes = subprocess.check_output(["arm-none-eabi-size", built.folder / "driver"], text=True)
    flash, said = sum(map(int, sizes.splitlines()[1].split()[:2])), built.export.footprint
    print(f"memory {memory:.0f}, stack {stack:.0f}, flash {flash}; the command says {said}")
    assert 0.99 * said.memory < memory <= said.memory
    assert 0.5 * said.stack < stack <= said.stack
    assert 0.6 * said.flash < flash <= said.flash


def test_no_function_calls_itself_or_has_a_frame_of_unknown_size(flown):
    graph = (flown[0].folder / "mpc.ci").read_text()
    assert "(static)" in graph
    assert "(dynamic" not in graph
    calls = {}
    for caller, called in re.findall(r'sourcename: "(.+?)" targetname: "(.+?)"', graph):
        calls.setdefault(caller, set()).add(called)
    assert len(calls) > 20
    TopologicalSorter(calls).prepare()  # raises on a cycle
