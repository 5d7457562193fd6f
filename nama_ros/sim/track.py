"""A run along `simulation.path`: when the path is sent, and how closely the plant kept to it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from nama_ros.config.units import per_radian
from nama_ros.control.paths.path import Path
from nama_ros.control.paths.plane import wrapped
from nama_ros.mpc.arrays import Array
from nama_ros.sim.log import Log
from nama_ros.sim.plant import Plant

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STILL = 1e-3  # m from its last position, within which a robot is at rest


def reference_to_send(plant: Plant, path: Array | None) -> Array | None:
    """A path goes out once, with the first state."""
    return plant.reference() if path is None or plant.steps else path


def path_references(log: Log) -> Array:
    """The states, with the position moved to the nearest place on the path."""
    states, (x, y, *_) = log.states, log.config.interface.pose_states
    nearest = _nearest(log)
    states[:, x], states[:, y] = nearest.real, nearest.imag
    return states


def path_summary(log: Log) -> list[tuple[str, str]]:
    rows, positions = _rows(log), _positions(log)
    lines = []
    if len(rows) > 1:
        off = np.abs(positions - _nearest(log))
        lines.append(
            ("off the path", f"RMS {math.sqrt(np.mean(off**2)):.3g} m, worst {off.max():.3g} m")
        )
    miss = f"{abs(positions[-1] - complex(*rows[-1, :2])):.3g} m"
    if rows.shape[1] == len(pose := log.config.interface.pose_states) == 3:
        yaw = log.final_state[pose[2]] / per_radian(log.config)
        miss += f" and {abs(wrapped(yaw - rows[-1, 2])):.3g} rad"
    moving = np.flatnonzero(np.abs(positions - positions[-1]) > STILL)
    rests_from = moving[-1] + 1 if len(moving) else 0
    is_at_rest = rests_from < len(positions) - 5
    rest = f"at rest since {log.times[rests_from]:.3g} s" if is_at_rest else "still moving"
    return [*lines, ("from the goal", f"{miss}, {rest}")]


def draw_track(panel: Axes, log: Log, is_empty: bool) -> None:
    """The path; and in a panel that `is_empty`, the plant's track too."""
    rows, positions = _rows(log), _positions(log)
    panel.plot(
        *rows[:, :2].T, "--", color="0.25", linewidth=1.0, marker="x", markevery=[-1], zorder=4
    )
    if is_empty:
        panel.plot(positions.real, positions.imag, color="tab:orange", marker="o", markevery=[0])
        panel.set_aspect("equal", adjustable="datalim")
        panel.set(xlabel="x (m)", ylabel="y (m)")
        panel.set_title("the track, from the dot to the goal at the cross", loc="left")


def _rows(log: Log) -> Array:
    """Without a path, the robot is to stay where it began."""
    simulation, pose = log.config.simulation, list(log.config.interface.pose_states)
    return simulation.initial_state[None, pose[:2]] if simulation.path is None else simulation.path


def _positions(log: Log) -> Array:
    states, (x, y, *_) = log.states, log.config.interface.pose_states
    return states[:, x] + 1j * states[:, y]


def _nearest(log: Log) -> Array:
    path = Path(_rows(log), tolerance=log.config.following.tolerance)
    passes = (path.passes(position, 0.0) for position in _positions(log).tolist())
    return path.at([arcs[distances.argmin()] for arcs, distances in passes])
