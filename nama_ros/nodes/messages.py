"""Values to messages and back. The controller and the plants use the two directions."""

from __future__ import annotations

import array
import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from builtin_interfaces.msg import Duration, Time
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, Header
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from nama_ros.config import Config
from nama_ros.config.schema import ODOMETRY_FIELDS
from nama_ros.control import BadMessage

NEWEST_ONLY = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
RELIABLE = QoSProfile(depth=10, reliability=ReliabilityPolicy.RELIABLE)

POINT_FIELDS = {"position": "positions", "velocity": "velocities", "effort": "effort"}


class Reading(NamedTuple):
    """A message's values; its stamp in seconds, if it has one; a trajectory's times from then."""

    values: Any
    stamp: float | None = None
    times: list[float] | None = None


class Codec(Protocol):
    """One message type. `read` raises BadMessage if a value is missing; `now` is in seconds.

    Publish what `write` returns before the next call, which may reuse the message.
    """

    type: Any

    def read(self, message: Any) -> Reading: ...

    def write(self, values: Any, now: float) -> Any: ...


def state_codec(config: Config) -> Codec:
    interface = config.interface
    if interface.state_type == "joint_state":
        return JointStateCodec(interface.state_fields, interface.frame_id)
    if interface.state_type == "odometry":
        return OdometryCodec(interface.state_fields, interface.frame_id)
    return ArrayCodec()


def command_codec(config: Config) -> Codec:
    interface = config.interface
    if interface.command_type == "twist":
        return TwistCodec(interface.command_fields)
    if interface.command_type == "twist_stamped":
        return TwistStampedCodec(interface.command_fields, interface.frame_id)
    return ArrayCodec()


def reference_codec(config: Config) -> Codec:
    interface, problem = config.interface, config.problem
    if interface.reference_type != "joint_trajectory":
        return ArrayCodec()
    is_output = interface.reference_kind == "output"
    names = problem.output_names if is_output else problem.state_names
    measures_output = config.observer.enabled and config.observer.measure == "output"
    if interface.state_fields and interface.state_type != "odometry" and is_output == measures_output:
        return TrajectoryCodec(interface.state_fields, problem.dt)
    return TrajectoryCodec([f"{name}.position" for name in names], problem.dt)


class ArrayCodec:
    """Float64MultiArray: the values in order, row after row."""

    type = Float64MultiArray

    def __init__(self) -> None:
        self._message = Float64MultiArray()

    def read(self, message: Float64MultiArray) -> Reading:
        return Reading(message.data)

    def write(self, values: Any, now: float) -> Float64MultiArray:
        self._message.data = doubles(values)
        return self._message


class JointStateCodec:
    """JointState, by fields such as "elbow.velocity". The joints may come in any order."""

    type = JointState

    def __init__(self, fields: Sequence[str], frame_id: str) -> None:
        self._fields = _JointFields(fields)
        self._frame_id = frame_id

    def read(self, message: JointState) -> Reading:
        values = []
        for at, (joint, quantity) in zip(self._fields.find(message.name), self._fields, strict=True):
            column = getattr(message, quantity)
            if len(column) != len(message.name):
                detail = f"{len(column)} values of {quantity} for {len(message.name)} joints"
                raise BadMessage("wrong length", f"{detail}; {joint!r} needs one")
            values.append(column[at])
        return Reading(values, _stamp_of(message))

    def write(self, values: Any, now: float) -> JointState:
        columns = self._fields.columns(values)
        return JointState(header=header(now, self._frame_id), name=self._fields.joints, **columns)


class OdometryCodec:
    """Odometry, by ODOMETRY_FIELDS. Roll, pitch and yaw are about the fixed x, y and z axes."""

    type = Odometry

    def __init__(self, fields: Sequence[str], frame_id: str) -> None:
        self._places = [ODOMETRY_FIELDS.index(field) for field in fields]
        self._needs_angles = not {"roll", "pitch", "yaw"}.isdisjoint(fields)
        self._frame_id = frame_id

    def read(self, message: Odometry) -> Reading:
        pose, twist = message.pose.pose, message.twist.twist
        angles = _angles(pose.orientation) if self._needs_angles else (0.0, 0.0, 0.0)
        every = (*_xyz(pose.position), *angles, *_xyz(twist.linear), *_xyz(twist.angular))
        return Reading([every[place] for place in self._places], _stamp_of(message))

    def write(self, values: Any, now: float) -> Odometry:
        every = [0.0] * len(ODOMETRY_FIELDS)
        for place, value in zip(self._places, values, strict=True):
            every[place] = float(value)
        message = Odometry(header=header(now, self._frame_id))
        pose, twist = message.pose.pose, message.twist.twist
        for vector, first in ((pose.position, 0), (twist.linear, 6), (twist.angular, 9)):
            vector.x, vector.y, vector.z = every[first : first + 3]
        turn = pose.orientation
        turn.x, turn.y, turn.z, turn.w = _quaternion(*every[3:6])
        return message


class TwistCodec:
    """Twist, by fields such as "angular.z". The others are zero."""

    type = Twist

    def __init__(self, fields: Sequence[str]) -> None:
        self._fields = [field.split(".") for field in fields]
        self._message = Twist()

    def read(self, message: Twist) -> Reading:
        return Reading([getattr(getattr(message, part), axis) for part, axis in self._fields])

    def write(self, values: Any, now: float) -> Twist:
        for (part, axis), value in zip(self._fields, values, strict=True):
            setattr(getattr(self._message, part), axis, float(value))
        return self._message


class TwistStampedCodec:
    type = TwistStamped

    def __init__(self, fields: Sequence[str], frame_id: str) -> None:
        self._twist = TwistCodec(fields)
        self._message = TwistStamped(header=header(0.0, frame_id))

    def read(self, message: TwistStamped) -> Reading:
        return Reading(self._twist.read(message.twist).values, _stamp_of(message))

    def write(self, values: Any, now: float) -> TwistStamped:
        stamp = self._message.header.stamp
        stamp.sec, stamp.nanosec = _split(now)
        self._message.twist = self._twist.write(values, now)
        return self._message


class TrajectoryCodec:
    """JointTrajectory, by the fields of JointStateCodec. Velocities or efforts left out are zero."""

    type = JointTrajectory

    def __init__(self, fields: Sequence[str], period: float) -> None:
        self._fields = _JointFields(fields)
        self._period = period

    def read(self, message: JointTrajectory) -> Reading:
        places = self._fields.find(message.joint_names)
        rows = [self._row(point, places, len(message.joint_names)) for point in message.points]
        times = [_seconds(point.time_from_start) for point in message.points]
        return Reading(rows, _stamp_of(message), times)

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


class _JointFields(list[tuple[str, str]]):
    """A (joint, quantity) pair for each value."""

    def __init__(self, fields: Sequence[str]) -> None:
        super().__init__(field.rpartition(".")[::2] for field in fields)
        self.joints = list(dict.fromkeys(joint for joint, _ in self))

    def find(self, names: list[str]) -> list[int]:
        try:
            return [names.index(joint) for joint, _ in self]
        except ValueError:
            missing = next(joint for joint in self.joints if joint not in names)
            raise BadMessage("missing joint", f"it does not name {missing!r}") from None

    def columns(self, values: Any) -> dict[str, list[float]]:
        columns = {quantity: [0.0] * len(self.joints) for _, quantity in self}
        for (joint, quantity), value in zip(self, values, strict=True):
            columns[quantity][self.joints.index(joint)] = float(value)
        return columns


def doubles(values: Any) -> array.array[float]:
    """The form that a message's float64[] takes without checking each value."""
    return array.array("d", np.asarray(values, dtype=np.float64).tobytes())


def header(now: float, frame_id: str) -> Header:
    sec, nanosec = _split(now)
    return Header(stamp=Time(sec=sec, nanosec=nanosec), frame_id=frame_id)


def duration(seconds: float) -> Duration:
    sec, nanosec = _split(seconds)
    return Duration(sec=sec, nanosec=nanosec)


def _split(seconds: float) -> tuple[int, int]:
    return divmod(round(seconds * 1e9), 10**9)


def _seconds(time: Time | Duration) -> float:
    return float(time.sec + time.nanosec * 1e-9)


def _stamp_of(message: Any) -> float | None:
    """A stamp of zero is one that the publisher never filled in."""
    return _seconds(message.header.stamp) or None


def _xyz(vector: Any) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z


# scipy's Rotation does these two, but takes longer than a whole solve.
def _angles(turn: Any) -> tuple[float, float, float]:
    norm = math.hypot(turn.x, turn.y, turn.z, turn.w)
    if not 0 < norm < math.inf:
        raise BadMessage("not finite", f"the orientation's quaternion has a norm of {norm:g}")
    x, y, z, w = turn.x / norm, turn.y / norm, turn.z / norm, turn.w / norm
    return (
        math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y)),
        math.asin(min(max(2 * (w * y - z * x), -1.0), 1.0)),
        math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)),
    )


def _quaternion(roll: float, pitch: float, yaw: float) -> tuple[float, float, float, float]:
    cr, cp, cy = (math.cos(angle / 2) for angle in (roll, pitch, yaw))
    sr, sp, sy = (math.sin(angle / 2) for angle in (roll, pitch, yaw))
    return (
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
        cr * cp * cy + sr * sp * sy,
    )
