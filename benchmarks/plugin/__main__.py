"""python -m benchmarks.plugin: the times of update(), while the arm is moved and retuned at 1 kHz."""

import argparse
import time
from pathlib import Path

import numpy as np
from std_msgs.msg import Float64MultiArray

from benchmarks.network import Network
from benchmarks.plugin.manager import ARM, Manager, build
from benchmarks.reporting import figure, machine, markdown
from nama_ros.config import load_config

NAME = "arm_controller"
MOVE_TIME = 2.0  # s


def measure(prefix, seconds):
    """Each move is to a random pose, and the weights change in the middle of it."""
    random = np.random.default_rng(0)
    with Network() as network:
        manager = Manager(network, prefix)
        manager.start(NAME)
        tuner = manager.node(NAME)
        references = manager.probe.publisher(Float64MultiArray, f"{NAME}/reference")
        tuner.set_parameters({"cost.R": 0.02})
        first_cycle, first_update = len(manager.cycles().time), len(manager.updates().seconds)
        poses = random.uniform(-1, 1, (round(seconds / MOVE_TIME), 2))
        ended_at = []
        for pose in poses:
            references.publish(Float64MultiArray(data=[*pose, 0.0, 0.0]))
            time.sleep(0.1 * MOVE_TIME)
            assert tuner.set_parameters({"cost.R": random.uniform(0.01, 0.03)})[0].successful
            time.sleep(0.9 * MOVE_TIME)
            ended_at.append(time.monotonic())
        health = manager.health(NAME)
        manager.process.stop()
        cycles, updates = manager.cycles(), manager.updates()
        errors = cycles.position[cycles.time.searchsorted(ended_at) - 1] - poses
        is_fifo = "Successful set up FIFO" in manager.process.output
    times, taken = cycles.time[first_cycle:], 1e6 * updates.seconds[first_update:]
    percentiles = {"median": 50, "99%": 99, "99.9%": 99.9, "most": 100}
    counts = ("solves", "retunes", "missed_periods", "deadline_misses", "plan_commands")
    return {
        "seconds": figure(times[-1] - times[0]),
        "cycles a second": f"{(len(times) - 1) / (times[-1] - times[0]):.1f}",
        "the manager has SCHED_FIFO": is_fifo,
        **{f"update(), {k}, µs": figure(np.percentile(taken, p)) for k, p in percentiles.items()},
        "first update(), µs": figure(1e6 * updates.seconds[0]),
        "updates over 1 ms": int((taken > 1000).sum()),
        "calls to the heap": int(updates.heap_calls.sum()),
        "calls to a mutex": int(updates.locks.sum()),
        **{name: health[name] for name in counts},
        "largest error after a move, rad": figure(np.abs(errors).max()),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60.0)
    parser.add_argument("--workspace", type=Path, default=Path("build/plugin"))
    args = parser.parse_args()
    prefix = build(args.workspace.resolve(), {"arm": load_config(ARM)})
    print(markdown(["", "measured"], measure(prefix, args.seconds).items()))
    print(machine())


if __name__ == "__main__":
    main()
