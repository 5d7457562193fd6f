"""The node's entry on /diagnostics."""

from __future__ import annotations

from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from nama_ros.control.health import Health

PERIOD = 1.0  # s of wall time, so that reports go on while a simulator is paused


class Diagnostics:
    """`examine` is given the last report's health, and returns None while the node is not active."""

    def __init__(self, node: Node, examine: Callable[[Health | None], Health | None]) -> None:
        self._node = node
        self._examine = examine
        self._health: Health | None = None
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        node.create_timer(PERIOD, self._report, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _report(self) -> None:
        if not self._publisher.get_subscription_count():
            return
        name = self._node.get_fully_qualified_name()
        status = DiagnosticStatus(name=f"{name[1:]}: control", hardware_id=name, message="not active")
        self._health = self._examine(self._health)
        if self._health is not None:
            level, status.message = self._health.summary()
            status.level = bytes([level])
            status.values = [KeyValue(key=k, value=v) for k, v in self._health.figures().items()]
        report = DiagnosticArray(status=[status])
        report.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(report)
