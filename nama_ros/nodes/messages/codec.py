"""What every message type's reader and writer offers."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol, runtime_checkable

from nama_ros.mpc.arrays import Array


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


@runtime_checkable
class SerialisedCodec(Protocol):
    """A message type that may be too long to read in the loop. `longest` is in bytes."""

    longest: int
    if_too_long: str

    def read_serialised(self, message: bytes) -> Reading: ...


def in_units(codec: Codec, units: Array) -> Codec:
    """`codec`, for values that are `units` times those of its messages."""
    return codec if (units == 1).all() else _Converting(codec, units)


class _Converting:
    def __init__(self, codec: Codec, units: Array) -> None:
        self.type = codec.type
        self._codec = codec
        self._units = units

    def read(self, message: Any) -> Reading:
        values, stamp, times = self._codec.read(message)
        return Reading(values * self._units, stamp, times)

    def write(self, values: Any, now: float) -> Any:
        return self._codec.write(values / self._units, now)
