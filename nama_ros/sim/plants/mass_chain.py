"""Masses and springs between walls. State: displacements, then speeds. Input: forces on pairs."""

from __future__ import annotations

import numpy as np

from nama_ros.config import Config
from nama_ros.mpc.arrays import Array
from nama_ros.mpc.errors import ConfigError
from nama_ros.sim.physics import LinearFlow
from nama_ros.sim.shapes import BODY, GROUND, INPUT, REFERENCE, Shape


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


class MassChain(LinearFlow):
    def __init__(self, config: Config) -> None:
        super().__init__(config, *mass_chain_model(config.problem.nu))

    def draw(self, full_state: Array, reference: Array, command: Array) -> list[Shape]:
        """Each force is a line from the two masses that it acts on."""
        masses, gap, scale = len(full_state) // 2, 1.0, 0.25
        rest = gap * (np.arange(masses + 2) - (masses + 1) / 2)
        x = rest + scale * np.pad(full_state[:masses], 1)
        forces = np.hstack([command.reshape(-1, 2), -command.reshape(-1, 2)]).ravel()
        pulls = [
            (at + end, 0, 0.5)
            for at, force in zip(x[1:-1], forces, strict=True)
            for end in (0, force)
        ]
        goals = [(at, 0, -0.5) for at in rest[1:-1] + scale * reference[:masses]]
        return [
            Shape("walls", "lines", GROUND, [(at, 0, z) for at in x[[0, -1]] for z in (-1, 1)], 0.15),
            Shape("springs", "lines", GROUND, [(x[0], 0, 0), (x[-1], 0, 0)]),
            Shape("masses", "spheres", BODY, [(at, 0, 0) for at in x[1:-1]], 0.45),
            Shape("inputs", "lines", INPUT, pulls, 0.1),
            Shape("reference", "spheres", REFERENCE, goals, 0.1),
        ]


PLANT = MassChain
