"""A time that never runs backwards, from a clock that may."""

from __future__ import annotations

import math


class Timeline:
    """Cuts the jumps back out of a clock, so that timeouts run on across a simulator's reset."""

    def __init__(self) -> None:
        self.now = -math.inf
        self.offset = 0.0  # steady time less the clock's time
        self._reading = -math.inf

    def advance(self, reading: float) -> float:
        """Moves `now` to a reading of the clock. Returns how far the clock jumped back, or 0."""
        jump = max(self._reading - reading, 0.0)
        self._reading = reading
        self.offset += jump
        self.now = reading + self.offset
        return jump
