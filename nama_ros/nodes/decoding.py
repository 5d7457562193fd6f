"""Reads references and signals. A long trajectory takes many periods, and is read in a thread."""

from __future__ import annotations

from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from rclpy.serialization import deserialize_message

from nama_ros.control import BadMessage
from nama_ros.control.trajectory import Waypoints
from nama_ros.nodes.messages import Codec, Reading, TrajectoryCodec
from nama_ros.nodes.messages.stamps import stamp_of

# Of a serialised trajectory. A point takes 24 bytes, 8 for each number, and some 40 us to read.
LONGEST_IN_LOOP = 2048
LONGEST = 2_000_000


class Decoded:
    def __init__(self, outcome: Reading | BadMessage | Future[Reading | BadMessage]) -> None:
        self._outcome = outcome

    @property
    def is_stop(self) -> bool:
        points = self._outcome.values if isinstance(self._outcome, Reading) else None
        return isinstance(points, Waypoints) and not len(points.times)

    def give_up(self) -> None:
        """Unless its reading has begun."""
        if isinstance(self._outcome, Future) and self._outcome.cancel():
            self._outcome = BadMessage("too many", "long trajectories come faster than they are read")

    def result(self) -> Reading | BadMessage | None:
        """None while it is being read."""
        if isinstance(self._outcome, Future):
            return self._outcome.result() if self._outcome.done() else None
        return self._outcome


class Decoder:
    """Takes an array as a message, and a trajectory as the bytes of one."""

    def __init__(self, codec: Codec) -> None:
        self._codec = codec
        self.type = self._codec.type
        self.reads_trajectories = isinstance(self._codec, TrajectoryCodec)
        self._thread = ThreadPoolExecutor(1)
        if self.reads_trajectories:
            self._thread.submit(int)  # starts it now, before it could inherit real-time priority

    def decode(self, message: Any) -> Decoded:
        if not self.reads_trajectories:
            return Decoded(self._codec.read(message))
        if len(message) > LONGEST:
            detail = f"{len(message) / 1e6:.3g} MB, over {LONGEST / 1e6:g}; send it in stamped parts"
            return Decoded(BadMessage("too large", detail))
        if len(message) <= LONGEST_IN_LOOP:
            return Decoded(self._read_trajectory(message))
        return Decoded(self._thread.submit(self._read_trajectory, message))

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)

    def _read_trajectory(self, serialised: bytes) -> Reading | BadMessage:
        assert isinstance(self._codec, TrajectoryCodec)
        message = deserialize_message(serialised, self.type)
        try:
            return Reading(self._codec.waypoints(message), stamp_of(message))
        except BadMessage as fault:
            return fault
