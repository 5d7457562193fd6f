"""Values to messages and back. The controller and the plants use the two directions."""

from __future__ import annotations

from nama_ros.config import Config
from nama_ros.nodes.messages.arrays import ArrayCodec, ArrayStateCodec, doubles
from nama_ros.nodes.messages.codec import Codec, Reading
from nama_ros.nodes.messages.geometry import OdometryCodec, TwistCodec, TwistStampedCodec
from nama_ros.nodes.messages.joints import JointStateCodec
from nama_ros.nodes.messages.qos import NEWEST_ONLY, RELIABLE
from nama_ros.nodes.messages.stamps import duration, header
from nama_ros.nodes.messages.trajectories import TrajectoryCodec

__all__ = [
    "NEWEST_ONLY",
    "RELIABLE",
    "ArrayCodec",
    "Codec",
    "JointStateCodec",
    "OdometryCodec",
    "Reading",
    "TrajectoryCodec",
    "TwistCodec",
    "TwistStampedCodec",
    "command_codec",
    "doubles",
    "duration",
    "header",
    "reference_codec",
    "state_codec",
]


def state_codec(config: Config) -> Codec:
    """Its values are the measured ones, then the applied inputs if the message shows them."""
    interface = config.interface
    measured, applied = interface.state_fields, interface.applied_fields
    if interface.state_type == "joint_state":
        return JointStateCodec(measured, interface.frame_id, applied)
    if interface.state_type == "odometry":
        return OdometryCodec((*measured, *applied), interface.frame_id)
    if applied:
        return ArrayStateCodec(config.measurement_size, interface.applied_places)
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
