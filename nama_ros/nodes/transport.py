"""Keeps Fast DDS off shared memory, without changing whom a node can find.

Fast DDS 2.14 can sleep for a third of a second, with its send lock held, while it opens the
shared-memory port of a process that has just appeared. No command leaves meanwhile.
"""

from __future__ import annotations

import os
import socket
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from rcl_interfaces.msg import ParameterEvent
from rclpy.utilities import get_rmw_implementation_identifier

_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
_TRANSPORTS = "FASTDDS_BUILTIN_TRANSPORTS"
# Fast DDS 2 reads the first of each pair, and Fast DDS 3 the second.
_PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
_PROFILE_FILES = ("DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml")
_USER_SETTINGS = (*_PROFILE_VARIABLES, _TRANSPORTS, "FASTDDS_ENVIRONMENT_FILE", "ROS2_EASY_MODE")

# What rmw_fastrtps sets up for the LOCALHOST range, less shared memory. The blank locator keeps
# Fast DDS from listening to multicast, and initial peers keep it from sending any.
_LOCALHOST_PROFILE = """<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>udp</transport_id>
      <type>UDPv4</type>
      <maxInitialPeersRange>32</maxInitialPeersRange>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="nama_ros" is_default_profile="true">
    <rtps>
      <useBuiltinTransports>false</useBuiltinTransports>
      <userTransports><transport_id>udp</transport_id></userTransports>
      <builtin>
        <metatrafficUnicastLocatorList><locator><udpv4/></locator></metatrafficUnicastLocatorList>
        <initialPeersList>{peers}</initialPeersList>
      </builtin>
    </rtps>
  </participant>
</profiles>
"""
_PEER = "<locator><udpv4><address>{}</address></udpv4></locator>"


@contextmanager
def without_shared_memory() -> Iterator[None]:
    """Must span the start of ROS and of the first node, when Fast DDS reads its settings."""
    with ExitStack() as held:
        if _is_fast_dds_by_default() and not _has_made_a_node():
            held.enter_context(_variables(_udp_only(held)))
        yield


def _is_fast_dds_by_default() -> bool:
    is_set_up = any(map(os.environ.get, _USER_SETTINGS)) or any(map(os.path.exists, _PROFILE_FILES))
    return not is_set_up and get_rmw_implementation_identifier().startswith("rmw_fastrtps")


def _has_made_a_node() -> bool:
    """Then Fast DDS would not read the profile, and nothing would keep discovery on this machine."""
    return getattr(type(ParameterEvent), "_TYPE_SUPPORT", True) is not None  # each node loads this


def _udp_only(held: ExitStack) -> dict[str, str]:
    # Humble has no ranges, and the older ROS_LOCALHOST_ONLY overrules them.
    has_ranges = os.environ.get("ROS_DISTRO") != "humble"
    is_overruled = os.environ.get("ROS_LOCALHOST_ONLY") == "1"
    if os.environ.get(_RANGE) != "LOCALHOST" or is_overruled or not has_ranges:
        return {_TRANSPORTS: "UDPv4"}
    # That range adds shared memory to any profile, so the profile must take its place.
    try:
        profile = Path(held.enter_context(tempfile.TemporaryDirectory()), "localhost.xml")
        profile.write_text(_localhost_profile(), encoding="utf-8")
    except (OSError, UnicodeError):  # no folder to write in, or a peer that ROS will refuse by name
        return {}
    return {_RANGE: "SYSTEM_DEFAULT", **dict.fromkeys(_PROFILE_VARIABLES, str(profile))}


def _localhost_profile() -> str:
    names = filter(None, os.environ.get("ROS_STATIC_PEERS", "").split(";"))
    addresses = [*map(socket.gethostbyname, names), "127.0.0.1"]
    return _LOCALHOST_PROFILE.format(peers="".join(map(_PEER.format, addresses)))


@contextmanager
def _variables(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in values if name in os.environ}
    os.environ.update(values)
    try:
        yield
    finally:
        for name in values:
            del os.environ[name]
        os.environ.update(before)
