"""Runs a workload through a `Controller`, and compares each solve with the exact answer."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.workloads import Workload
from nama_ros.mpc import ConfigError, Controller, SolverSettings

ACCURACY = 1e-3  # of the input range


@dataclass(frozen=True)
class Comparison:
    """`faults` says what went wrong at which step; the other fields cover the feasible steps."""

    faults: list[str]
    errors: list[float]
    iterations: list[int]


def compare(workload: Workload, accuracy: float = ACCURACY, **settings: Any) -> Comparison:
    try:
        controller = Controller(workload.problem, SolverSettings(deadline=math.inf, **settings))
    except ConfigError as refusal:
        return Comparison([f"{workload.name}: refused: {refusal}"], [], [])
    result = Comparison([], [], [])
    for index, (state, reference, previous_input, exact) in enumerate(workload.steps):
        if workload.cold:
            controller.reset()
        solution = controller.solve(state, reference, previous_input)
        error, expected = 0.0, "infeasible" if exact is None else "solved"
        if exact is not None:
            error = float(np.max(np.abs(solution.input - exact[0]) / workload.input_range))
            result.errors.append(error)
            result.iterations.append(solution.iterations)
        if solution.status != expected or not error <= accuracy:
            result.faults.append(
                f"{workload.name}, step {index}: {solution.status} (should be {expected}) after "
                f"{solution.iterations} iterations, off by {error:.1e} of the input range"
            )
    return result
