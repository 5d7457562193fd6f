"""Keeps the interpreter and the scheduler from stalling the control loop."""

from __future__ import annotations

import ctypes
import gc
import os
import sys
import threading
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path

# How long another thread may keep the GIL from the loop, in seconds. Python's default is 0.005.
SWITCH_INTERVAL = 1e-4
GARBAGE_THRESHOLD = 2000  # objects made and not freed
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3  # of glibc's malloc.h
HEAP_RESERVE = 30_000_000  # bytes; under glibc's largest threshold


def reserve_heap() -> None:
    """The loop copies each message twice as it takes it, which is slow into pages never used."""
    with suppress(OSError, AttributeError):  # not glibc
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(M_MMAP_THRESHOLD, HEAP_RESERVE + 1_000_000)
        mallopt(M_TRIM_THRESHOLD, 4 * HEAP_RESERVE)
        bytearray(b"\1") * HEAP_RESERVE


def quieten_interpreter() -> None:
    """After this, garbage is collected only by `collect_garbage`."""
    sys.setswitchinterval(SWITCH_INTERVAL)
    gc.collect()
    gc.freeze()  # so that a collection need not walk NumPy, SciPy and rclpy
    gc.disable()


def collect_garbage() -> None:
    """For the moment just after a command has gone out."""
    if gc.get_count()[0] > GARBAGE_THRESHOLD:
        gc.collect()


def claim_processor(priority: int, cpus: Collection[int], warn: Callable[[str], object]) -> None:
    """Applies to the loop and to the middleware's threads, which deliver its messages.

    Python's other threads keep their ordinary priority, so that a retune yields to the loop.
    """
    if cpus:
        try:
            _for_each_thread(lambda thread: os.sched_setaffinity(thread, cpus))
        except (OSError, AttributeError, OverflowError) as error:
            warn(f"node.cpu_affinity {list(cpus)} is not possible ({error}); running on any CPU")
    if priority:
        spared = {each.native_id for each in threading.enumerate()} - {os.getpid()}
        try:
            policy = os.SCHED_FIFO, os.sched_param(priority)
            _for_each_thread(lambda thread: os.sched_setscheduler(thread, *policy), spared)
        except (OSError, AttributeError) as error:
            warn(
                f"node.realtime_priority {priority} is not permitted ({error}); running at ordinary "
                "priority. Raise this user's rtprio in /etc/security/limits.conf"
            )


def _for_each_thread(apply: Callable[[int], None], spared: Collection[int | None] = ()) -> None:
    for entry in Path("/proc/self/task").iterdir():
        if int(entry.name) not in spared:
            with suppress(ProcessLookupError):
                apply(int(entry.name))
