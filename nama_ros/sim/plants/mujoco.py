"""A MuJoCo model, where MuJoCo is installed."""

from __future__ import annotations

import os
from importlib.util import find_spec

from nama_ros.config import Config
from nama_ros.mpc.errors import ConfigError
from nama_ros.sim.physics import Physics


class NoMujoco(ConfigError):
    """A file may be sound, and serve a controller, on a machine that cannot simulate it."""


def robot(config: Config) -> Physics:
    if find_spec("mujoco") is None:
        raise NoMujoco("simulation.plant", "is mujoco, which is not installed: pip install mujoco")
    os.environ.setdefault("MUJOCO_GL", "disable")  # nothing is rendered, so look for no display
    from nama_ros.sim.mujoco.robot import Robot

    return Robot(config)


PLANT = robot
