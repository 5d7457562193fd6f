"""Simulated time between the ticks of a clock that is slower than the states."""

from __future__ import annotations

import math
from collections import deque

LONGEST_TICK = 1.0  # s; a longer step of the clock is a jump
USUAL_TICK = 0.1  # s; Gazebo's, assumed until the clock has shown its own
COARSE = 1.5  # periods; a clock that ticks more often needs no help
REACH = 2.5  # ticks that a stamp may be ahead of the clock, one of which may have been lost


class CoarseClock:
    """Each state moves time on: to its stamp, or else at the pace of the last ticks.

    Nothing else does, so time stands still in a pause. `wall` is steady real time, in seconds.
    """

    def __init__(self, period: float) -> None:
        self.now = 0.0
        self._period = period
        self._reading, self._ticked_at = 0.0, -math.inf
        self._ticks: deque[float] = deque(maxlen=2)
        self._paces: deque[float] = deque(maxlen=2)
        self._stamp = self._stamp_step = math.inf

    def on_reading(self, reading: float, wall: float) -> None:
        tick = reading - self._reading
        if not tick:
            return
        if self._reading and 0 < tick <= LONGEST_TICK * 1.01 and wall > self._ticked_at:
            self._ticks.append(tick)
            self._paces.append(tick / (wall - self._ticked_at))
        self.now = max(self.now, reading) if tick > 0 else reading
        self._reading, self._ticked_at = reading, wall

    def on_state(self, stamp: float | None, wall: float) -> float | None:
        """Returns the stamp, or None where it only repeats a tick and so tells nothing."""
        if stamp is not None and self._tells_time(stamp):
            self.now = max(self.now, stamp)
        elif len(self._ticks) == 2 and min(self._ticks) > COARSE * self._period:
            passed = max(self._paces) * (wall - self._ticked_at)
            self.now = max(self.now, self._reading + min(passed, *self._ticks))
            if stamp is not None and stamp >= self._reading - 1.5 * min(self._ticks):
                return None
        return stamp

    def _tells_time(self, stamp: float) -> bool:
        tick = max(self._ticks, default=USUAL_TICK)
        is_new = stamp != self._stamp
        if is_new:
            self._stamp, self._stamp_step = stamp, abs(stamp - self._stamp)
        # The parts of one state may share a stamp, even where stamps are finer than the clock.
        is_fine = self._stamp_step < 0.75 * min(self._ticks, default=USUAL_TICK)
        return (is_new or is_fine) and stamp <= self._reading + REACH * tick
