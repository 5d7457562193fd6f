"""All that is built from a configuration before it can fly."""

from __future__ import annotations

from nama_ros.config import Config
from nama_ros.control.initial_input import InitialInput
from nama_ros.control.limits import InputLimits
from nama_ros.mpc.arrays import Array
from nama_ros.mpc.controller import Controller
from nama_ros.mpc.estimation.observer import Observer
from nama_ros.mpc.estimation.predictor import Predictor


class Tuning:
    """Building one is the slow part of a retune, and may raise ConfigError. Any thread may do it."""

    def __init__(self, config: Config) -> None:
        problem = config.problem
        self.config = config
        self.controller = Controller(problem, config.solver)
        self.observer = Observer(problem, config.observer) if config.observer.enabled else None
        is_stamped = config.interface.state_type != "array"
        self.predictor = Predictor(problem, is_stamped or config.control.actuation_delay > 0)
        self.has_angles = bool(problem.angle_periods.any())
        self.measurement_size = config.measurement_size
        self.limits = InputLimits(problem)
        self.initial_input = InitialInput(config)
        safe = config.safety.safe_input
        self.safe_input: Array | None = None if isinstance(safe, str) else safe  # None: hold

    def continue_from(self, other: Tuning) -> None:
        self.controller.continue_from(other.controller)
        if self.observer is not None and other.observer is not None:
            self.observer.continue_from(other.observer)

    def nearest_allowed(self, wanted: Array, previous: Array) -> Array:
        return self.limits.nearest_allowed(wanted, previous)
