"""How a robot can move, as its model and its limits say."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from nama_ros.config import Config
from nama_ros.control.paths.inverse import InverseModel
from nama_ros.control.paths.steady_limits import SteadyLimits
from nama_ros.mpc.arrays import Array
from nama_ros.mpc.errors import ConfigError

# The parts of the limits that a reference uses. The rest is for correcting errors.
TURN_SHARE = 0.8
ACCELERATION_SHARE = 0.7
# For a robot whose limits say no less.
FASTEST_TURN = 2.0  # rad/s
TIME_TO_SPEED = 1.0  # s
TIME_TO_TURN = 0.5  # s
TOLERANCE = 0.05  # m
SMOOTHING_TIME = 0.25  # s of travel
CRAWL = 0.04  # of the speed: no bend asks for less
COASTING_TIME = 2.0  # s in which a robot that stops by itself has done so
DIRECTIONS = np.linspace(-math.pi, math.pi, 17)


class Mobility:
    """A robot `slides` in any direction; or else `spins` on the spot; or else steers, as a car does.

    Making one takes some tens of milliseconds, and may raise ConfigError.
    """

    def __init__(self, config: Config) -> None:
        settings, self.basis = config.following, _basis(config)
        self.model = model = InverseModel(config)
        self.period, self.horizon = config.problem.dt, config.problem.horizon
        limits = self._limits = SteadyLimits(config.problem, model)
        self._speeds = settings.speed * limits.largest_part(
            settings.speed * np.exp(1j * DIRECTIONS), 0.0
        )
        back, forward = self._speeds[[0, len(DIRECTIONS) // 2]].tolist()
        self.slides = bool(self._speeds.min() > CRAWL * forward)
        self.speed = float(self._speeds.max()) if self.slides else forward
        self.reverse_speed = back if back > CRAWL * forward else 0.0
        self._require_a_vehicle()
        self.crawl = CRAWL * self.speed
        fastest = FASTEST_TURN / TURN_SHARE * np.array([1.0, -1.0])
        spin = limits.largest_part(0.0, fastest).min() if model.has_yaw else 0.0
        self.turn_rate = FASTEST_TURN * float(spin)
        self.spins = self.turn_rate > 0
        self.steers = not (self.slides or self.spins)
        self.turning_radius = self._turning_radius() if self.steers else 0.0
        self.tolerance = settings.tolerance or max(TOLERANCE, self.turning_radius / 50)
        self.yaw_tolerance = settings.yaw_tolerance
        self.smoothing = settings.smoothing or self._smoothing()
        self._find_accelerations(settings.acceleration)
        self._curvatures, self._paces = self._bends()
        self.rest = limits.fit(0.0, 0.0).rows[0].clip(model.low, model.high)
        self.motion_states = self._motion_states()
        self.stops_by_itself = not model.feels_signals and self._stops_by_itself()

    def sliding_speed(self, bearings: Array, turning: Array) -> Array:
        """The most at these angles from the yaw, which changes by `turning` in a metre."""
        straight = np.interp(bearings, DIRECTIONS, self._speeds, period=math.tau)
        return 1 / (1 / straight + self._pace(np.abs(turning)) - self._paces[0])

    def speed_through(self, curvatures: Array, sharpness: Array) -> Array:
        """The most in a bend. `sharpness` is the change of curvature in a metre."""
        bend, change = np.abs(curvatures) + 1e-12, np.abs(sharpness) + 1e-12
        speeds = np.sqrt(self.lateral_acceleration / bend)
        if self.slides:
            return speeds
        speeds = np.minimum(speeds, 1 / self._pace(bend))
        if self.steers:
            return np.minimum(speeds, self.curvature_rate / change)
        return np.minimum(speeds, np.sqrt(self.turn_acceleration / change))

    def _pace(self, curvatures: Array) -> Array:
        return np.interp(curvatures, self._curvatures, self._paces)

    def _require_a_vehicle(self) -> None:
        key = "interface.reference_type"
        if not self._limits.allow(0.0, 0.0)[0]:
            raise ConfigError(key, "needs a robot that can stand still, and its limits forbid that")
        follows_yaw = self._limits.allow(self.speed / 10, 0.0, yaw=1.0)[0]
        if not self.speed or not (follows_yaw if self.model.has_yaw else self.slides):
            way = "along its yaw" if self.model.has_yaw else "in every direction, as it has no yaw"
            raise ConfigError(
                key,
                f"needs a robot that can move {way}. Within its limits this model cannot; "
                "are x, y and yaw in the right places in interface.state_fields?",
            )

    def _turning_radius(self) -> float:
        slow, tightest = 0.1 * self.speed, 1 / TOLERANCE
        turn_rates = slow * tightest * np.array([1.0, -1.0])
        part = float(self._limits.largest_part(slow, turn_rates, True, keeps_speed=True).min())
        if not part:
            cause = "needs a robot that can turn both ways. Within its limits this model cannot"
            raise ConfigError("interface.reference_type", cause)
        return 1 / (part * tightest)

    def _smoothing(self) -> float:
        length, radius = SMOOTHING_TIME * self.speed, self.turning_radius
        if self.steers:
            length = min(max(length, radius / 20), radius / 8)
        return max(length, min(self.tolerance, 2 * TOLERANCE))

    def _find_accelerations(self, most: float | None) -> None:
        def rate(change: float, velocities: Any, turn_rates: Any) -> float:
            time = self._limits.time_between(velocities, turn_rates, not self.slides)
            return ACCELERATION_SHARE * change / time

        most = most or self.speed / TIME_TO_SPEED
        speed = float(self._speeds.min()) if self.slides else self.speed
        ways = (1, 1j, -1, -1j) if self.slides else (1,)
        self.acceleration = min(most, *(rate(speed, (0, speed * way), 0) for way in ways))
        self.braking = min(most, *(rate(speed, (speed * way, 0), 0) for way in ways))
        self.lateral_acceleration = min(self.acceleration, self.braking) if self.slides else most
        self.turn_acceleration = self.curvature_rate = math.inf
        if self.spins:
            turns = ((0, self.turn_rate), (self.turn_rate, 0))
            allowed = min(rate(self.turn_rate, 0, each) for each in turns)
            self.turn_acceleration = min(self.turn_rate / TIME_TO_TURN, allowed)
        elif self.steers:
            slow, curvature = 0.1 * self.speed, TURN_SHARE / self.turning_radius
            allowed = rate(curvature, slow, (0, slow * curvature))
            self.curvature_rate = min(curvature / (TIME_TO_TURN / 2), allowed)

    def _bends(self) -> tuple[Array, Array]:
        """Curvatures, and the seconds that a metre of each takes."""
        if self.slides and not self.spins:
            return np.zeros(1), np.zeros(1)
        if self.steers:
            curvatures = np.linspace(0, TURN_SHARE, 6) / self.turning_radius
            asked = curvatures
        else:
            curvatures = np.r_[0, np.geomspace(0.1, 1 / CRAWL, 12)] * self.turn_rate / self.speed
            asked = curvatures / TURN_SHARE
        turn_rates = self.speed * np.r_[asked, -asked]
        parts = self._limits.largest_part(self.speed, turn_rates, not self.slides)
        parts = parts.reshape(2, -1).min(axis=0)
        paces = 1 / np.maximum(self.speed * parts, self.crawl)
        return curvatures, np.maximum(paces, curvatures / FASTEST_TURN)

    def _motion_states(self) -> list[int]:
        """Those besides the pose that differ from rest in a bend, such as speeds and steering."""
        velocity = self.speed / 4 * (1 + 1j * self.slides)
        turn_rate = velocity.real / (2 * self.turning_radius) if self.steers else self.turn_rate / 4
        moving = self._limits.fit(velocity, turn_rate, not self.slides).rows[0]
        return [i for i in self.model.other_states if abs(moving[i] - self.rest[i]) > 1e-6]

    def _stops_by_itself(self) -> bool:
        """As one that is commanded by speeds does, and one commanded by accelerations does not."""
        model, nx = self.model, len(self.model.pose_states) + len(self.model.other_states)
        velocity = self.speed / 4 * (1 + 1j * self.slides)
        state = self._limits.fit(velocity, self.turn_rate / 4).rows[0, :nx]
        for _ in range(min(math.ceil(COASTING_TIME / self.period), 2000) + 1):
            before, state = model.pose_of(state), model.step(state, self.rest[nx:])
        move = before.local(model.pose_of(state))
        least = 0.005 * self.period
        return abs(move.position) < least * self.speed and abs(move.yaw) <= least * FASTEST_TURN


def mobility_for(config: Config, earlier: Mobility | None = None) -> Mobility | None:
    """None unless it follows paths. `earlier` itself, where it still holds."""
    if not config.interface.pose_states:
        return None
    return earlier if earlier and earlier.basis == _basis(config) else Mobility(config)


def _basis(config: Config) -> dict[str, Any]:
    groups = "model.", "horizon", "constraints.", "reference."
    return {key: value for key, value in config.parameters.items() if key.startswith(groups)}
