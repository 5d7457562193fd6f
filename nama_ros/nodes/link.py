"""Joins a pilot to its topics."""

from __future__ import annotations

import math
import threading
import time
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node

from nama_ros.config import Config
from nama_ros.control import BadMessage, Command, Pilot, Tuning
from nama_ros.control.health import Health
from nama_ros.nodes import messages
from nama_ros.nodes.messages import qos
from nama_ros.nodes.telemetry import Telemetry

ACKNOWLEDGEMENT_TIMEOUT = Duration(seconds=1)
LINGER = 0.1  # s; a best-effort subscriber acknowledges nothing, and may lose what it has not read
SHORTEST_PAUSE = 0.1  # s of wall time; a simulator's clock may tick as seldom as this


class Link:
    """The topics of a configured node. It commands only between `start` and `stop`.

    The loop's thread calls back and ticks. Any thread may call the rest: a lock puts each call
    between two solves, and so no command can follow the safe input of `stop`.
    """

    def __init__(self, node: Node, config: Config) -> None:
        self._node = node
        self._clock: Any = node.get_clock()
        self._is_simulated = bool(node.get_parameter("use_sim_time").value)
        self._lock = threading.Lock()
        self._pilot: Pilot | None = None
        self._last_sent_at = -math.inf
        self._pause = max(config.problem.dt, SHORTEST_PAUSE)
        self._reading, self._reading_since = -math.inf, -math.inf
        self._state = messages.state_codec(config)
        self._reference = messages.reference_codec(config)
        self._command = messages.command_codec(config)
        self._publisher = node.create_publisher(self._command.type, "command", qos.RELIABLE_NEWEST)
        self._telemetry = Telemetry(node, config.problem, config.control.actuation_delay)
        # In this order, a reference that comes with a state counts for it.
        self._subscriptions = [
            node.create_subscription(codec.type, topic, callback, messages.NEWEST_ONLY)
            for codec, topic, callback in (
                (self._reference, "reference", self._on_reference),
                (self._state, "state", self._on_state),
            )
        ]

    def start(self, tuning: Tuning) -> None:
        with self._lock:
            self._pilot = Pilot(tuning, self._node.get_logger().warning)

    def retune(self, tuning: Tuning) -> None:
        with self._lock:
            if self._pilot is not None:
                self._pilot.retune(tuning)

    def stop(self) -> None:
        with self._lock:
            pilot, self._pilot = self._pilot, None
            command = None if pilot is None else pilot.last_command()
            if command is not None:
                self._send(command, self._now())
                self._last_sent_at = time.monotonic()

    def close(self) -> None:
        """Stops, sees the last command delivered, and gives up the topics."""
        self.stop()
        self._publisher.wait_for_all_acked(ACKNOWLEDGEMENT_TIMEOUT)
        time.sleep(max(self._last_sent_at + LINGER - time.monotonic(), 0.0))
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)
        for publisher in (self._publisher, *self._telemetry.publishers):
            self._node.destroy_publisher(publisher)

    def health(self, previous: Health | None) -> Health | None:
        with self._lock:
            return None if self._pilot is None else Health(self._pilot, self._now(), previous)

    def tick(self) -> float:
        """Sends whatever is due. Returns how long the loop may now wait, in seconds."""
        with self._lock:
            self._is_simulated = self._clock.ros_time_is_active
            pilot = self._pilot
            if pilot is None:
                return math.inf
            now = self._now()
            self._send(pilot.on_tick(now), now)
            if self._is_simulated:
                if self._is_paused(now):
                    self._send(pilot.on_pause(now), now)
                return math.inf  # each message on /clock ends the wait
            due = pilot.next_tick()
            return math.inf if due is None else due - self._now()

    def _on_state(self, message: Any) -> None:
        with self._lock:
            if self._pilot is not None:
                now = self._now()
                try:
                    values, stamp, _ = self._state.read(message)
                except BadMessage as fault:
                    self._pilot.on_unreadable("state", fault, now)
                else:
                    self._send(self._pilot.on_state(values, now, stamp), now)

    def _on_reference(self, message: Any) -> None:
        with self._lock:
            if self._pilot is not None:
                try:
                    values, stamp, times = self._reference.read(message)
                except BadMessage as fault:
                    self._pilot.on_unreadable("reference", fault, self._now())
                else:
                    self._pilot.on_reference(values, self._now(), stamp, times)

    def _send(self, command: Command | None, now: float) -> None:
        if command is not None:
            self._publisher.publish(self._command.write(command.input, now))
            self._telemetry.publish(command, now)

    def _now(self) -> float:
        # Unless it is simulated, ROS time is the system's, which is far quicker to read directly.
        return self._clock.now().nanoseconds * 1e-9 if self._is_simulated else time.time()

    def _is_paused(self, now: float) -> bool:
        """True once for each spell of wall time through which simulated time has not moved."""
        wall = time.monotonic()
        paused = now == self._reading and wall - self._reading_since >= self._pause
        if paused or now != self._reading:
            self._reading, self._reading_since = now, wall
        return paused
