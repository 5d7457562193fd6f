"""The record of a closed loop, one entry a control period."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nama_ros.config import Config
from nama_ros.control import STATISTICS_FIELDS, STATUS_CODES
from nama_ros.control.outputs import outputs_of
from nama_ros.mpc.arrays import Array
from nama_ros.sim.physics import DIVERGED, Physics
from nama_ros.sim.plant import Plant
from nama_ros.sim.plants.model import true_problem

ENDLESS_STEPS_KEPT = 100_000


class Solve(NamedTuple):
    status: str
    iterations: int
    residual: float
    cost: float
    solve_time: float

    @classmethod
    def from_statistics(cls, statistics: Sequence[float]) -> Solve:
        """From what the controller publishes after a solve."""
        figures = dict(zip(STATISTICS_FIELDS, statistics, strict=True))
        status, iterations = STATUS_CODES[int(figures["status"])], int(figures["iterations"])
        return cls(str(status), iterations, *(float(figures[name]) for name in cls._fields[2:]))


@dataclass(frozen=True)
class Step:
    """The true state at `time`, and the last command sent before the next period."""

    time: float
    state: Array
    full_state: Array
    reference: Array | None  # as the schedule has it; None is the configured one
    input: Array
    solve: Solve | None
    signals: Array | None = None
    received: Array | None = None  # by the plant, as the period ended; None is `input`


class Log:
    """A run that never ends by itself keeps only its latest steps."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.steps: deque[Step] = deque(maxlen=config.simulation.steps or ENDLESS_STEPS_KEPT)
        self.final_state: Array = np.asarray(config.simulation.initial_state)
        self.true_problem = true_problem(config)
        self.physics: Physics | None = None
        self.breakdown = ""  # why the plant could not go on, if it could not

    def step(self, plant: Plant, last_command: Array, solve: Solve | None) -> None:
        """Record this period, and move the plant to the next."""
        start = plant.time, plant.state, plant.full_state, plant.reference()
        signals = plant.signals()
        plant.step()
        self.steps.append(Step(*start, last_command, solve, signals, plant.received))
        self.physics, self.breakdown = plant.physics, plant.breakdown
        self.final_state = np.nan_to_num(plant.state, nan=DIVERGED).clip(-DIVERGED, DIVERGED)

    @property
    def times(self) -> Array:
        """When each step began, and then when the last one ended."""
        starts = [step.time for step in self.steps]
        return np.array([*starts, starts[-1] + self.config.problem.dt])

    @property
    def states(self) -> Array:
        """The state at each of `times`."""
        return np.array([*(step.state for step in self.steps), self.final_state])

    @property
    def inputs(self) -> Array:
        return np.array([step.input for step in self.steps])

    @property
    def signals(self) -> Array:
        """A row for each step. It has no columns if the model has no signals."""
        return np.array([() if step.signals is None else step.signals for step in self.steps])

    def outputs(self, states: Array) -> Array:
        """For `states` at each of `times`, under the input that the plant received from then on."""
        steps = (*self.steps, self.steps[-1])
        received = [step.input if step.received is None else step.received for step in steps]
        signals = np.vstack([self.signals, self.signals[-1]])
        return outputs_of(self.true_problem, states, np.array(received), signals)

    @property
    def solves(self) -> list[Solve]:
        return [step.solve for step in self.steps if step.solve]
