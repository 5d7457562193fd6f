"""JointTrajectory."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from nama_ros.control import BadMessage
from nama_ros.nodes.messages.codec import Reading
from nama_ros.nodes.messages.joints import JointFields
from nama_ros.nodes.messages.stamps import duration, header, seconds_of, stamp_of

POINT_FIELDS = {"position": "positions", "velocity": "velocities", "effort": "effort"}


class TrajectoryCodec:
    """JointTrajectory, by the fields of JointStateCodec. Velocities or efforts left out are zero."""

    type = JointTrajectory

    def __init__(self, fields: Sequence[str], period: float) -> None:
        self._fields = JointFields(fields)
        self._period = period

    def read(self, message: JointTrajectory) -> Reading:
        places = self._fields.find(message.joint_names)
        rows = [self._row(point, places, len(message.joint_names)) for point in message.points]
        times = [seconds_of(point.time_from_start) for point in message.points]
        return Reading(rows, stamp_of(message), times)

    def write(self, values: Any, now: float) -> JointTrajectory:
        """One point for each row of `values`, a period apart."""
        message = JointTrajectory(header=header(now, ""), joint_names=self._fields.joints)
        for stage, row in enumerate(np.atleast_2d(values)):
            columns = {POINT_FIELDS[name]: data for name, data in self._fields.columns(row).items()}
            start = duration(stage * self._period)
            message.points.append(JointTrajectoryPoint(time_from_start=start, **columns))
        return message

    def _row(self, point: JointTrajectoryPoint, places: list[int], joints: int) -> list[float]:
        row = []
        for at, (_, quantity) in zip(places, self._fields, strict=True):
            column = getattr(point, POINT_FIELDS[quantity])
            if len(column) != joints and (column or quantity == "position"):
                detail = f"a point has {len(column)} values of {quantity} for {joints} joints"
                raise BadMessage("wrong length", detail)
            row.append(column[at] if column else 0.0)
        return row
