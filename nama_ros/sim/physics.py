"""How each plant moves. Only the linear plant looks at the controller's matrices."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from nama_ros.mpc.arrays import Array
from nama_ros.mpc.description.problem import Problem
from nama_ros.mpc.description.statespace import discretize
from nama_ros.mpc.errors import ConfigError

# One control period: the inputs that were held in turn, each with its duration in seconds.
Holds = Sequence[tuple[Array, float]]


class Physics(ABC):
    """A plant with `nx` states and `nu` inputs, followed by `hidden` states that no model has."""

    nx: int
    nu: int
    hidden = 0
    # The indices of what is in radians, or radians a second.
    angular_states: tuple[int, ...] = ()
    angular_inputs: tuple[int, ...] = ()

    @abstractmethod
    def advance(self, state: Array, holds: Holds) -> Array:
        """The state one control period later."""


class DiscreteModel(Physics):
    """The configured model. It knows whole periods only, so it is given each period's mean input."""

    def __init__(self, problem: Problem) -> None:
        self.nx, self.nu = problem.nx, problem.nu
        self._A = problem.A.reshape(-1, self.nx, self.nx)[0]
        self._B = problem.B.reshape(-1, self.nx, self.nu)[0]
        self._c = problem.c.reshape(-1, self.nx)[0]

    def advance(self, state: Array, holds: Holds) -> Array:
        period = sum(duration for _, duration in holds)
        mean = sum(held * (duration / period) for held, duration in holds)
        return self._A @ state + self._B @ mean + self._c


class LinearFlow(Physics):
    """`dx/dt = A x + B u`, integrated exactly."""

    def __init__(self, A: Array, B: Array) -> None:
        self.nx, self.nu = B.shape
        self._flow = lru_cache(maxsize=64)(lambda duration: discretize(A, B, 0.0, duration))

    def advance(self, state: Array, holds: Holds) -> Array:
        for held, duration in holds:
            A, B, _ = self._flow(duration)
            state = A @ state + B @ held
        return state


class NonlinearFlow(Physics):
    """`dx/dt = slope(x, u)`, by Runge-Kutta steps that are short beside the plant's own times."""

    LONGEST_STEP = 0.005  # s

    @abstractmethod
    def slope(self, state: Array, held: Array) -> Array: ...

    def advance(self, state: Array, holds: Holds) -> Array:
        for held, duration in holds:
            steps = math.ceil(duration / self.LONGEST_STEP)
            h = duration / steps
            for _ in range(steps):
                k1 = self.slope(state, held)
                k2 = self.slope(state + h / 2 * k1, held)
                k3 = self.slope(state + h / 2 * k2, held)
                k4 = self.slope(state + h * k3, held)
                state = state + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        return state


class Joint(NonlinearFlow):
    """A link under gravity. State: angle from hanging (rad), and its rate. Input: torque (N m)."""

    nx, nu = 2, 1
    angular_states = (0, 1)
    MASS = 1.0  # kg, all at the tip
    LENGTH = 0.5  # m
    FRICTION = 0.1  # N m s
    GRAVITY = 9.81  # m/s^2

    def slope(self, state: Array, held: Array) -> Array:
        angle, rate = state
        weight = self.MASS * self.GRAVITY * self.LENGTH * np.sin(angle)
        torque = held[0] - weight - self.FRICTION * rate
        return np.array([rate, torque / (self.MASS * self.LENGTH**2)])


class MobileBase(NonlinearFlow):
    """A differential drive. State: y, yaw, speed, turn rate, and x, hidden. Input: the two rates."""

    nx, nu, hidden = 4, 2, 1
    angular_states, angular_inputs = (1, 3), (1,)
    MOTOR_LAG = 0.2  # s

    def slope(self, state: Array, held: Array) -> Array:
        _, yaw, speed, turn_rate, _ = state
        lagging = (held - (speed, turn_rate)) / self.MOTOR_LAG
        return np.array([speed * np.sin(yaw), turn_rate, *lagging, speed * np.cos(yaw)])

    def advance(self, state: Array, holds: Holds) -> Array:
        state = super().advance(state, holds)
        state[1] = (state[1] + math.pi) % math.tau - math.pi  # as odometry reports it
        return state


def aircraft_model() -> tuple[Array, Array]:
    """The AFTI-16's continuous-time A and B, with angles in degrees."""
    A = [
        [-0.0151, -60.5651, 0, -32.174],
        [-0.0001, -1.3411, 0.9929, 0],
        [0.00018, 43.2541, -0.86939, 0],
        [0, 0, 1, 0],
    ]
    B = [[-2.516, -13.136], [-0.1689, -0.2514], [-17.251, -1.5766], [0, 0]]
    return np.array(A), np.array(B)


def mass_chain_model(actuators: int) -> tuple[Array, Array]:
    """The continuous-time A and B of twice as many masses as actuators: positions, then speeds."""
    if actuators < 2 or actuators % 2:
        cause = f"the mass chain needs an even number of inputs, not {actuators}"
        raise ConfigError("simulation.plant", cause)
    masses = 2 * actuators
    springs = np.eye(masses, k=-1) - 2 * np.eye(masses) + np.eye(masses, k=1)
    forces = np.kron(np.eye(actuators // 2), [[1, 0], [0, 1], [-1, 0], [0, -1]])
    zeros = np.zeros((masses, masses))
    A = np.block([[zeros, np.eye(masses)], [springs, zeros]])
    return A, np.vstack([np.zeros_like(forces), forces])


PLANTS: dict[str, Callable[[Problem], Physics]] = {
    "linear": DiscreteModel,
    "aircraft": lambda _: LinearFlow(*aircraft_model()),
    "mass_chain": lambda problem: LinearFlow(*mass_chain_model(problem.nu)),
    "joint": lambda _: Joint(),
    "mobile_base": lambda _: MobileBase(),
}


def physics_for(plant: str, problem: Problem) -> Physics:
    physics = PLANTS[plant](problem)
    if (physics.nx, physics.nu) != (problem.nx, problem.nu):
        cause = (
            f"{plant} has {physics.nx} states and {physics.nu} input(s), but the model has "
            f"{problem.nx} and {problem.nu}; the plant for any model is linear"
        )
        raise ConfigError("simulation.plant", cause)
    return physics
