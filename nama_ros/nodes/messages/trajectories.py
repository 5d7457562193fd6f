"""JointTrajectory."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from rclpy.serialization import deserialize_message
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from nama_ros.control import BadMessage
from nama_ros.control.trajectory import Waypoints
from nama_ros.mpc.arrays import Array
from nama_ros.nodes.messages.codec import Reading
from nama_ros.nodes.messages.joints import JointFields
from nama_ros.nodes.messages.stamps import duration, header, seconds_of, stamp_of

_QUANTITIES = {
    "position": "positions",
    "velocity": "velocities",
    "acceleration": "accelerations",
    "effort": "effort",
}
# The layers of _table that hold a quantity, its rate and its acceleration.
_DERIVATIVES = {"position": [0, 1, 2], "velocity": [1, 2, -1], "effort": [3, -1, -1]}


class TrajectoryCodec:
    """JointTrajectory, by the fields of JointStateCodec. `units` multiply each field's values."""

    type = JointTrajectory
    longest = 2_000_000  # a point takes 24 bytes, 8 for each number, and some 40 us to read
    if_too_long = "send it in stamped parts"

    def __init__(self, fields: Sequence[str], period: float, units: Any = 1.0) -> None:
        self._fields = JointFields(fields)
        self._period = period
        self._units = np.broadcast_to(units, len(fields))

    def read(self, message: JointTrajectory) -> Reading:
        """The points as rows, with zero for what they leave out."""
        points = self.waypoints(message)
        return Reading(
            points.values[:, : len(self._fields)], stamp_of(message), points.times.tolist()
        )

    def read_serialised(self, message: bytes) -> Reading:
        trajectory = deserialize_message(message, self.type)
        return Reading(self.waypoints(trajectory), stamp_of(trajectory))

    def waypoints(self, message: JointTrajectory) -> Waypoints:
        times = np.array([seconds_of(point.time_from_start) for point in message.points])
        if not len(times):
            return Waypoints.joined_by_lines(times, np.zeros((0, len(self._fields))))
        places = self._fields.find(message.joint_names)
        table = _table(message, places)
        # Each column is a joint's place in the message, its quantity, and its unit.
        columns = [
            (at, quantity, unit)
            for at, (_, quantity), unit in zip(places, self._fields, self._units, strict=True)
        ]
        rate_of = {}
        for index, (at, quantity, unit) in enumerate(columns[:]):
            position = (at, "position", unit)
            if quantity == "velocity" and (position in columns or np.isnan(table[1, :, at]).any()):
                if position not in columns:
                    columns.append(position)
                rate_of[index] = columns.index(position)
        values, rates, accelerations = np.stack(
            [table[_DERIVATIVES[quantity], :, at] * unit for at, quantity, unit in columns], axis=-1
        )
        if np.isnan(values[:, [quantity == "position" for _, quantity, _ in columns]]).any():
            detail = f"a point has 0 values of position for {len(message.joint_names)} joints"
            raise BadMessage("wrong length", detail)
        return Waypoints(
            times, np.where(np.isnan(values), 0.0, values), rates, accelerations, rate_of
        )

    def write(self, values: Any, now: float) -> JointTrajectory:
        """One point for each row of `values`, a period apart."""
        message = JointTrajectory(header=header(now, ""), joint_names=self._fields.joints)
        for stage, row in enumerate(np.atleast_2d(values) / self._units):
            columns = {_QUANTITIES[name]: data for name, data in self._fields.columns(row).items()}
            start = duration(stage * self._period)
            message.points.append(JointTrajectoryPoint(time_from_start=start, **columns))
        return message


def _table(message: JointTrajectory, places: list[int]) -> Array:
    """By _QUANTITIES, point and joint; NaN for what is left out, and in one more layer."""
    joints = len(message.joint_names)
    table = np.full((len(_QUANTITIES) + 1, len(message.points), joints), np.nan)
    for layer, (quantity, name) in zip(table, _QUANTITIES.items(), strict=False):
        rows = {at: row for at, point in enumerate(message.points) if (row := getattr(point, name))}
        if lengths := set(map(len, rows.values())) - {joints}:
            detail = f"a point has {min(lengths)} values of {quantity} for {joints} joints"
            raise BadMessage("wrong length", detail)
        layer[list(rows)] = given = np.frombuffer(b"".join(rows.values())).reshape(-1, joints)
        if not np.isfinite(given[:, places]).all():
            raise BadMessage("not finite", f"one of a point's {name} is NaN or infinite")
    return table
