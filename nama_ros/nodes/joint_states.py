"""States from a JointState topic that other publishers share."""

from __future__ import annotations

import math
import time
from typing import Any

from nama_ros.config import Config
from nama_ros.control import BadMessage, Pilot
from nama_ros.control.joint_merging import JointMerger
from nama_ros.nodes.clock import LoopClock
from nama_ros.nodes.messages import JointStateCodec

PATIENCE = 1.0  # s of wall time, and two periods, in which messages come but make no state


class JointStates:
    def __init__(self, config: Config, codec: JointStateCodec, clock: LoopClock) -> None:
        measured, period = config.interface.state_fields, config.problem.dt
        self._merger = JointMerger(
            (*measured, *config.interface.applied_fields), len(measured), period
        )
        self._codec = codec
        self._clock = clock
        self._patience = PATIENCE + 2 * period
        self._incomplete_since = math.inf

    def merge(
        self, batch: list[tuple[Any, Any]], pilot: Pilot
    ) -> tuple[list[float], float, float | None] | None:
        """The newest state, with the time and its stamp, if these messages complete one."""
        for message, _ in batch:
            try:
                values, stamp, _ = self._codec.read_part(message)
                if values:
                    now, stamp = self._clock.on_state(stamp)
                    self._merger.add(values, stamp, now)
            except BadMessage as fault:
                pilot.on_unreadable("state", fault, self._clock.now())
                self._incomplete_since = math.inf  # it has been told of
        safety = pilot.tuning.config.safety
        if state := self._merger.take(min(safety.max_state_age, safety.state_timeout)):
            self._incomplete_since = math.inf
            return state[0], self._clock.now(), state[1]
        wall = time.monotonic()
        self._incomplete_since = min(self._incomplete_since, wall)
        if wall - self._incomplete_since > self._patience:
            pilot.on_unreadable("state", self._merger.missing(), self._clock.now())
        return None
