"""Makes a thread work in short bursts, so that the control loop never waits long for a processor.

Linux may wake the loop, or a thread of the middleware, on the processor that a busy thread is using,
and leave it waiting for milliseconds. A lower priority is no cure: on a loaded machine the busy
thread is then set aside while it holds the GIL, and the loop stalls for a second or more.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

# In seconds.
BURST = 2e-4
PAUSE = 5e-5


class _Pacer:
    """A trace function. It returns None, and so Python calls it at each call but not at each line."""

    def __init__(self) -> None:
        self._pause_at = time.perf_counter() + BURST

    def on_call(self, frame: object, event: str, argument: object) -> None:
        if time.perf_counter() >= self._pause_at:
            time.sleep(PAUSE)
            self._pause_at = time.perf_counter() + BURST


@contextmanager
def paced() -> Iterator[None]:
    """The calling thread sleeps after each burst. It waits for nobody, so it cannot starve."""
    if sys.gettrace() is not None:  # a debugger's, which must stay
        yield
        return
    sys.settrace(_Pacer().on_call)
    try:
        yield
    finally:
        sys.settrace(None)


@contextmanager
def unpaced() -> Iterator[None]:
    """For work under a lock that the loop needs."""
    trace = sys.gettrace()
    if not isinstance(getattr(trace, "__self__", None), _Pacer):
        yield
        return
    sys.settrace(None)
    try:
        yield
    finally:
        sys.settrace(trace)
