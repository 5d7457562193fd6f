"""The node's answers while a new path comes every second, for a short path and a very long one."""

import argparse
import math
import threading
import time

import numpy as np
from geometry_msgs.msg import Twist
from nav_msgs.msg import Path
from std_msgs.msg import Float64MultiArray

from benchmarks.network import Network
from benchmarks.reporting import markdown
from nama_ros.nodes.messages import OdometryCodec
from nama_ros.nodes.messages.paths import serialised_path

RATE = 50
ROVER = {
    "model": {
        "dt": 1 / RATE,
        "state_names": ["px", "py", "yaw"],
        "input_names": ["speed", "turn"],
        "equations": "px' = speed * cos(yaw); py' = speed * sin(yaw); yaw' = turn",
    },
    "horizon": 30,
    "cost": {"Q": [50, 50, 2], "R": 0.5},
    "constraints.input": {"min": [-0.3, -1.5], "max": [0.8, 1.5]},
    "interface": {
        "state_type": "odometry",
        "state_fields": ["x", "y", "yaw"],
        "command_type": "twist",
        "command_fields": ["linear.x", "angular.z"],
        "reference_type": "path",
    },
}


def wave(points, shift):
    x = 0.06 * np.arange(points)
    return serialised_path(np.column_stack([x, 0.5 * np.sin(x) + shift]), 0.0, "odom")


def measure(network, points, seconds):
    """The round trip of each state, and how many paths the node took."""
    network.start(ROVER)
    probe, answered = network.probe(), threading.Event()
    codec = OdometryCodec(["x", "y", "yaw"], "odom")
    commands = probe.listen(Twist, "command", lambda message: answered.set() or message)
    taken = probe.listen(Float64MultiArray, "nama_controller/progress", lambda m: m.data[-1])
    states, paths = probe.publisher(codec.type, "state"), probe.publisher(Path, "reference")
    waves, pose, trips = [wave(points, shift) for shift in (0.0, 0.001)], np.zeros(3), []
    for step in range(-RATE, RATE * seconds):
        answered.clear()
        began = time.perf_counter()
        states.publish(codec.write(pose, 0.0))
        trips.append(time.perf_counter() - began if answered.wait(0.2) else math.inf)
        if commands:
            speed, turn = commands[-1].linear.x, commands[-1].angular.z
            pose += np.array([speed * math.cos(pose[2]), speed * math.sin(pose[2]), turn]) / RATE
        if step >= 0 and step % RATE == 0:
            paths.publish(waves[step // RATE % 2])
        time.sleep(max(began + 1 / RATE - time.perf_counter(), 0.0))
    network.clear()
    return np.array(trips[RATE:]), int(taken[-1])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=20)
    seconds, rows = parser.parse_args().seconds, []
    with Network() as network:
        for points in 500, 100_000:
            trips, taken = measure(network, points, seconds)
            times = (f"{1e3 * each:.2f}" for each in (np.median(trips), trips.max()))
            missed = f"{np.count_nonzero(trips > 1 / RATE)} of {len(trips)}"
            rows.append([f"{points:,}", f"{taken} of {seconds}", *times, missed])
    print(markdown(["points", "paths taken", "median ms", "worst ms", "missed periods"], rows))


if __name__ == "__main__":
    main()
