"""What is published about each solve, for whoever listens."""

from __future__ import annotations

from collections.abc import Sequence

from rclpy.node import Node
from std_msgs.msg import Float64MultiArray, MultiArrayDimension
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from nama_ros.config.units import Units
from nama_ros.control import STATISTICS_FIELDS, Command
from nama_ros.mpc.arrays import Array
from nama_ros.mpc.description.problem import Problem
from nama_ros.nodes.messages import RELIABLE, doubles, duration, header


class Telemetry:
    def __init__(
        self, node: Node, problem: Problem, delay: float, units: Units | None = None
    ) -> None:
        self._delay = delay
        self._state_units: Array | float = 1.0 if units is None else units.states
        self._input_units: Array | float = 1.0 if units is None else units.inputs
        self._states = _PlanTopic(node, "~/plan", problem.state_names, problem.dt)
        self._inputs = _PlanTopic(node, "~/plan_inputs", problem.input_names, problem.dt)
        self._statistics = node.create_publisher(Float64MultiArray, "~/statistics", RELIABLE)
        self._figures = Float64MultiArray()
        count = len(STATISTICS_FIELDS)
        label = ",".join(STATISTICS_FIELDS)
        self._figures.layout.dim = [MultiArrayDimension(label=label, size=count, stride=count)]
        self.publishers = [self._states.publisher, self._inputs.publisher, self._statistics]

    def publish(self, command: Command, now: float) -> None:
        if command.solution is None:
            return
        if self._statistics.get_subscription_count():
            self._figures.data = doubles(command.statistics())
            self._statistics.publish(self._figures)
        if self._states.publisher.get_subscription_count():
            self._states.publish(command.solution.states / self._state_units, now + self._delay)
        if self._inputs.publisher.get_subscription_count():
            self._inputs.publish(command.solution.inputs / self._input_units, now + self._delay)


class _PlanTopic:
    """Reuses one message, because making a point costs more than filling it."""

    def __init__(self, node: Node, topic: str, names: Sequence[str], period: float) -> None:
        self.publisher = node.create_publisher(JointTrajectory, topic, 1)
        self._message = JointTrajectory(joint_names=list(names))
        self._period = period

    def publish(self, rows: Array, start: float) -> None:
        if len(self._message.points) != len(rows):
            times = (duration(stage * self._period) for stage in range(len(rows)))
            self._message.points = [JointTrajectoryPoint(time_from_start=time) for time in times]
        for point, row in zip(self._message.points, rows, strict=True):
            point.positions = doubles(row)
        self._message.header = header(start, "")
        self.publisher.publish(self._message)
