"""The aircraft's closed loop, replayed to a node at any rate."""

import math
import time
from typing import NamedTuple

import rclpy
from std_msgs.msg import Float64MultiArray

from benchmarks.network import wait_until
from nama_ros.config import load_config
from nama_ros.nodes.messages import NEWEST_ONLY, RELIABLE, doubles
from nama_ros.nodes.waiting import Inbox
from nama_ros.sim.loop import simulate


def aircraft_at(rate):
    """The aircraft's discrete problem, unchanged, with a period of 1 / rate."""
    aircraft = load_config("aircraft")
    discrete = {
        "model.A": aircraft.problem.A,
        "model.B": aircraft.problem.B,
        "model.continuous": False,
    }
    return {**aircraft.parameters, **discrete, "model.dt": 1 / rate}


class Period(NamedTuple):
    reference: Float64MultiArray | None  # None where it has not changed
    state: Float64MultiArray
    input: list[float]


def recorded_flight():
    config = load_config({**load_config("aircraft").parameters, "solver.deadline": math.inf})
    flight, last = [], None
    for step in simulate(config).steps:
        reference, state = (Float64MultiArray(data=doubles(x)) for x in (step.reference, step.state))
        flight.append(Period(None if reference == last else reference, state, step.input.tolist()))
        last = reference
    return flight


class Player:
    """Stands where the plant would. It uses no executor, whose time would hide the node's."""

    def __init__(self, network, namespace, flight):
        self.node = rclpy.create_node(
            "player", context=network.context, namespace=namespace, start_parameter_services=False
        )
        self.states = self.node.create_publisher(Float64MultiArray, "state", NEWEST_ONLY)
        self.references = self.node.create_publisher(Float64MultiArray, "reference", NEWEST_ONLY)
        self.node.create_subscription(Float64MultiArray, "command", self._hear, RELIABLE)
        self.on_command = lambda values: None
        self._inbox = Inbox(self.node)
        self._flight = flight
        self._heard_at = None
        wait_until(lambda: self.exchange(0, time.perf_counter() + 0.1) < math.inf, "a first command")

    def exchange(self, step, deadline):
        """Sends a state. Returns the seconds until a command came; infinite past `deadline`."""
        reference, state, _ = self._flight[step % len(self._flight)]
        self._heard_at = math.inf
        while self._heard_at is not None:  # a command that is already here is no answer
            self._heard_at = None
            self._inbox.serve(0.0)
        if reference is not None:
            self.references.publish(reference)
        sent_at = time.perf_counter()
        self.states.publish(state)
        while self._heard_at is None and (left := deadline - time.perf_counter()) > 0:
            self._inbox.serve(left)
        return math.inf if self._heard_at is None else self._heard_at - sent_at

    def listen_until(self, deadline):
        while (left := deadline - time.perf_counter()) > 0:
            self._inbox.serve(left)

    def close(self):
        self._inbox.close()
        self.node.destroy_node()

    def _hear(self, message):
        self._heard_at = time.perf_counter()
        self.on_command(message.data)
