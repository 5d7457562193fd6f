"""Child processes that never outlive the command that started them."""

from __future__ import annotations

import ctypes
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

POLL_INTERVAL = 0.02  # s
GRACE = 30.0  # s for a child to send its safe input, or to save its plot
_PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


class Ending(NamedTuple):
    """Which child ended first, and its return code; or no child, and minus the signal we got."""

    child: str | None
    code: int


def run_together(commands: Mapping[str, Sequence[str]], environment: Mapping[str, str]) -> Ending:
    """Runs the commands until one ends or we are told to stop, then stops the rest, last first."""
    received: list[int] = []
    is_under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    heeded = [signal.SIGINT, signal.SIGTERM, *([] if is_under_nohup else [signal.SIGHUP])]
    before = {each: signal.signal(each, lambda number, _: received.append(number)) for each in heeded}
    children: dict[str, subprocess.Popen[bytes]] = {}
    try:
        for name, command in commands.items():
            children[name] = _start(command, environment)
        while not received:
            for name, child in children.items():
                if child.poll() is not None:
                    return Ending(name, child.returncode)
            time.sleep(POLL_INTERVAL)
        return Ending(None, -received[0])
    finally:
        for child in reversed(children.values()):
            _stop(child)
        for each, handler in before.items():
            signal.signal(each, handler)


def _start(command: Sequence[str], environment: Mapping[str, str]) -> subprocess.Popen[bytes]:
    # In a session of its own a child does not get the terminal's Ctrl-C, which would be a traceback
    # while Python is still starting. SIGTERM is silent then.
    return subprocess.Popen(
        command,
        env=environment,
        stdin=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=_end_with_parent,
    )


def _end_with_parent() -> None:
    """Covers the one signal that the parent cannot pass on: SIGKILL."""
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if _prctl is not None:
        _prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


def _stop(child: subprocess.Popen[bytes]) -> None:
    child.terminate()
    try:
        child.wait(GRACE)
    except subprocess.TimeoutExpired:
        child.kill()
        child.wait()
