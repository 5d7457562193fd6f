"""What every message type's reader and writer offers."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol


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
