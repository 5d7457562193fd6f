"""How the kernel behaves inside Python."""

import sys
import threading

import pytest
from support.mpc import controller_for, double_integrator

from nama_ros.mpc import Limits
from nama_ros.mpc.backends.extension import instruction_sets


def test_a_missing_kernel_is_an_error(monkeypatch):
    for name in instruction_sets():
        monkeypatch.setitem(sys.modules, f"nama_ros.mpc._kernel_{name}", None)
    with pytest.raises(ImportError, match="without its compiled kernel"):
        controller_for(double_integrator())


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv("NAMA_KERNEL", "mmx")
    with pytest.raises(ValueError, match="NAMA_KERNEL is 'mmx'"):
        controller_for(double_integrator())


def test_other_threads_run_during_a_solve_but_may_not_share_it():
    # AMA never learns that this is infeasible, so it runs to its deadline.
    problem = double_integrator(state=Limits(max=0.5))
    controller = controller_for(problem, method="ama", max_iterations=10**9, deadline=0.5)
    solving = threading.Thread(target=controller.solve, args=([2.0, 0.0],))
    solving.start()
    with pytest.raises(RuntimeError, match="another thread"):
        while solving.is_alive():
            controller.reset()
    solving.join()
