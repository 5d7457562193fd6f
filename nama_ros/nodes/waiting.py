"""Shares a node's work between two threads: its subscriptions, and all the rest."""

from __future__ import annotations

import math
import time
from contextlib import ExitStack, suppress
from typing import Any

from rclpy.exceptions import InvalidHandle
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.service import Service
from rclpy.timer import Timer


class Inbox:
    """Serves a node's subscriptions, in the order of their creation.

    An executor builds a wait set over every service, and a task, for each message; that takes far
    longer than a solve. This keeps one wait set, through the calls that rclpy.wait_for_message uses.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._held = ExitStack()
        self._subscriptions: list[Any] = []

    def serve(self, timeout: float) -> None:
        """Waits up to `timeout` seconds, then calls back for at most one message of each topic."""
        if list(self._node.subscriptions) != self._subscriptions:
            self._gather()
        if not self._subscriptions:
            time.sleep(max(timeout, 0.0))
            return
        wait_set = self._wait_set
        wait_set.clear_entities()
        for subscription in self._subscriptions:
            wait_set.add_subscription(subscription.handle)
        wait_set.wait(max(math.ceil(timeout * 1e9), 0))
        for index, subscription in enumerate(self._subscriptions):
            if wait_set.is_ready("subscription", index):
                taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
                if taken is not None:
                    subscription.callback(taken[0])

    def close(self) -> None:
        self._held.close()
        self._subscriptions = []

    def _gather(self) -> None:
        self.close()
        for subscription in list(self._node.subscriptions):
            with suppress(InvalidHandle):
                # A handle that is held outlives its destruction by the other thread.
                self._held.enter_context(subscription.handle)
                self._subscriptions.append(subscription)
        context: Any = self._node.context.handle
        self._wait_set = rclpy_implementation.WaitSet(
            len(self._subscriptions), 0, 0, 0, 0, 0, context
        )


class ServiceExecutor(SingleThreadedExecutor):
    """Serves a node's services and timers. A subscription's events would wake it at each message."""

    def can_execute(self, entity: Any) -> bool:
        return isinstance(entity, (Service, Timer)) and super().can_execute(entity)
