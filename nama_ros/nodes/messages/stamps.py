"""Seconds to ROS's times and back."""

from __future__ import annotations

from typing import Any

from builtin_interfaces.msg import Duration, Time
from std_msgs.msg import Header


def header(now: float, frame_id: str) -> Header:
    sec, nanosec = split_seconds(now)
    return Header(stamp=Time(sec=sec, nanosec=nanosec), frame_id=frame_id)


def duration(seconds: float) -> Duration:
    sec, nanosec = split_seconds(seconds)
    return Duration(sec=sec, nanosec=nanosec)


def split_seconds(seconds: float) -> tuple[int, int]:
    return divmod(round(seconds * 1e9), 10**9)


def seconds_of(time: Time | Duration) -> float:
    return float(time.sec + time.nanosec * 1e-9)


def stamp_of(message: Any) -> float | None:
    """A stamp of zero is one that the publisher never filled in."""
    return seconds_of(message.header.stamp) or None
