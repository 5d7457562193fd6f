"""What a model shows of its state."""

from __future__ import annotations

import numpy as np

from nama_ros.config import Config
from nama_ros.mpc.arrays import Array
from nama_ros.mpc.description.problem import Problem, equations_of
from nama_ros.mpc.estimation.plant import configured_signals, nonlinear_outputs


def outputs_of(problem: Problem, states: Array, inputs: Array, signals: Array | None = None) -> Array:
    """For one state, input and row of signals, or for rows of any of them.

    No signals are the configured ones. An output is NaN or infinite outside its equation's domain.
    """
    equations, program = equations_of(problem), nonlinear_outputs(problem)
    if equations is None or program is None:
        outputs = states @ problem.C.T
        return outputs if problem.D is None else outputs + inputs @ problem.D.T
    parts = states, inputs, configured_signals(problem) if signals is None else signals
    rows = np.broadcast_shapes(*(np.shape(each)[:-1] for each in parts))
    points = np.concatenate([np.broadcast_to(p, (*rows, np.shape(p)[-1])) for p in parts], axis=-1)
    function = equations.function(program)
    values = [function(point) for point in points.reshape(-1, points.shape[-1])]
    return np.reshape(values, (*rows, problem.ny))


def measurement_of(
    config: Config, state: Array, acting: Array, signals: Array | None = None
) -> Array:
    """The measured values of a state message."""
    if config.observer.measure == "output":
        return outputs_of(config.problem, state, acting, signals)
    return state


def measures_inputs(config: Config) -> bool:
    problem = config.problem
    if config.observer.measure != "output" or problem.D is None:
        return False
    return nonlinear_outputs(problem) is not None or bool(problem.D.any())
