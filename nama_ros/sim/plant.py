"""A plant as a controller meets it: with noise, delay, a wrong gain and lost messages."""

from __future__ import annotations

from collections import deque

import numpy as np

from nama_ros.config import Config
from nama_ros.config.units import Units, per_radian
from nama_ros.control.initial_input import InitialInput
from nama_ros.mpc.arrays import Array
from nama_ros.sim.physics import Holds, physics_for

DIVERGED = 1e100  # a state past this is lost, though its square can still be reported
SAME_INSTANT = 1e-9  # of a period: times this close differ by round-off alone


def initial_input(config: Config) -> Array:
    """What the plant has until a command acts: whatever its controller will take it to have."""
    state = config.simulation.initial_state
    return _applied(config, _sensor(config) @ state, InitialInput(config).at(state))


def _sensor(config: Config) -> Array:
    return config.problem.C if config.observer.measure == "output" else np.eye(config.problem.nx)


def _applied(config: Config, measured: Array, in_force: Array) -> Array:
    """The inputs as the state message shows them. A field that is also measured has that value."""
    shown, units = np.array(in_force), Units.of(config).in_state_message
    for i, place in enumerate(config.interface.applied_places):
        if place < len(measured):
            shown[i] = measured[place] * (units[len(measured) + i] / units[place])
    return shown


class Plant:
    """Moves one control period at a time. Its clock starts at zero."""

    def __init__(self, config: Config) -> None:
        problem, self._settings = config.problem, config.simulation
        self._physics = physics_for(self._settings.plant, problem)
        self._period = problem.dt
        self._sensor = _sensor(config)
        # Two streams, so that turning noise on does not change which messages are lost.
        seeds = np.random.SeedSequence(self._settings.seed).spawn(2)
        self._noise, self._losses = map(np.random.default_rng, seeds)
        self._config = config
        self.initial_input = self._held = initial_input(config)
        self._on_their_way: deque[tuple[float, Array]] = deque()
        # What to multiply the physics' own values by, for the model's.
        self.state_units, self._input_units = np.ones(problem.nx), np.ones(problem.nu)
        self.state_units[list(self._physics.angular_states)] = per_radian(config)
        self._input_units[list(self._physics.angular_inputs)] = per_radian(config)
        start = self._settings.initial_state / self.state_units
        self.full_state = np.append(start, np.zeros(self._physics.hidden))  # in the physics' units
        self.steps = 0

    @property
    def time(self) -> float:
        return self.steps * self._period

    @property
    def state(self) -> Array:
        """The true values of the states that the model has."""
        return self.full_state[: self._physics.nx] * self.state_units

    @property
    def diverged(self) -> bool:
        return not np.abs(self.state).max() < DIVERGED

    @property
    def finished(self) -> bool:
        return self.diverged or 0 < self._settings.steps <= self.steps

    def reference(self) -> Array | None:
        """The schedule's reference for now; None before its first row, or without one."""
        schedule = self._settings.schedule
        if schedule is None:
            return None
        begun = schedule[schedule[:, 0] <= self.time + SAME_INSTANT * self._period]
        return begun[-1, 1:] if len(begun) else None

    def measure(self) -> Array | None:
        """This period's state message, or None if it is lost. The first is never lost.

        With `interface.applied_fields`, the applied inputs follow the measured values.
        """
        exact = self._sensor @ self.state
        noisy = exact + self._settings.noise * self._noise.standard_normal(exact.size)
        lost = self._losses.random() < self._settings.drop_rate and self.steps > 0
        if lost:
            return None
        if self._config.interface.applied_fields:
            return np.append(noisy, _applied(self._config, noisy, self._held))
        return noisy

    def command(self, values: Array, into_period: float = 0.0) -> None:
        """Take a command sent so many seconds into this period. It acts once the delay is over."""
        self._on_their_way.append((self.time + into_period + self._settings.delay, values))

    def step(self) -> None:
        gain, disturbance = self._settings.gain, self._settings.disturbance
        with np.errstate(all="ignore"):
            holds = [
                ((gain * held + disturbance) / self._input_units, duration)
                for held, duration in self._holds()
            ]
            self.full_state = self._physics.advance(self.full_state, holds)
        self.steps += 1

    def _holds(self) -> Holds:
        slack = SAME_INSTANT * self._period
        holds, elapsed = [], 0.0
        while self._on_their_way and self._on_their_way[0][0] - self.time < self._period - slack:
            due, values = self._on_their_way.popleft()
            if due - self.time > elapsed + slack:
                holds.append((self._held, due - self.time - elapsed))
                elapsed = due - self.time
            self._held = values
        return [*holds, (self._held, self._period - elapsed)]
