"""All that is built from a configuration before it can fly."""

from __future__ import annotations

import numpy as np

from nama_ros.config import Config
from nama_ros.control.prediction import Predictor
from nama_ros.mpc.arrays import Array
from nama_ros.mpc.controller import Controller
from nama_ros.mpc.observer import Observer


class Tuning:
    """Building one is the slow part of a retune, and may raise ConfigError. Any thread may do it."""

    def __init__(self, config: Config) -> None:
        problem = config.problem
        self.config = config
        self.controller = Controller(problem, config.solver)
        self.observer = Observer(problem, config.observer) if config.observer.enabled else None
        is_stamped = config.interface.state_type != "array"
        self.predictor = Predictor(problem, is_stamped or config.control.actuation_delay > 0)
        self.measurement_size = config.measurement_size
        self._range = _first_row(problem.input.min), _first_row(problem.input.max)
        rate = problem.input_rate
        is_hard = np.isinf(_first_row(rate.penalty))
        self._steps = (
            np.where(is_hard, _first_row(rate.min) * problem.dt, -np.inf),
            np.where(is_hard, _first_row(rate.max) * problem.dt, np.inf),
        )
        self.safe_input: Array = config.safety.safe_input

    def continue_from(self, other: Tuning) -> None:
        self.controller.continue_from(other.controller)
        if self.observer is not None and other.observer is not None:
            self.observer.continue_from(other.observer)

    def nearest_allowed(self, wanted: Array, previous: Array) -> Array:
        """`wanted` within the rate limits from `previous`, and above all within the input limits."""
        previous = np.clip(previous, *self._range)
        down, up = self._steps
        return np.clip(np.clip(wanted, previous + down, previous + up), *self._range)


def _first_row(limit: Array) -> Array:
    return np.atleast_2d(limit)[0]
