"""What a model shows of its state."""

from __future__ import annotations

from nama_ros.config import Config
from nama_ros.mpc.arrays import Array
from nama_ros.mpc.description.problem import Problem


def outputs_of(problem: Problem, states: Array, inputs: Array) -> Array:
    """`C x + D u`, for one state and input or for rows of them."""
    outputs = states @ problem.C.T
    return outputs if problem.D is None else outputs + inputs @ problem.D.T


def measurement_of(config: Config, state: Array, acting: Array) -> Array:
    """The measured values of a state message."""
    return outputs_of(config.problem, state, acting) if config.observer.measure == "output" else state


def measures_inputs(config: Config) -> bool:
    D = config.problem.D
    return config.observer.measure == "output" and D is not None and bool(D.any())
