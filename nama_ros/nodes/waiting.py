"""Shares a node's work between two threads: its subscriptions, and all the rest."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from rclpy.exceptions import InvalidHandle
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.service import Service
from rclpy.timer import Timer


@dataclass(frozen=True)
class Handler:
    """A subscription's callback that asks more of an Inbox.

    With a `batch`, it gets a list of up to so many (message, info) pairs: all that are waiting.
    One that is `last` is served after the others, whenever they were created.
    """

    callback: Callable[[Any], object]
    batch: int = 0
    last: bool = False

    def __call__(self, message: Any) -> None:
        """As an executor calls it."""
        self.callback([(message, {})] if self.batch else message)


class Inbox:
    """Serves a node's subscriptions, in the order of their creation.

    An executor builds a wait set over every service, and a task, for each message; that takes far
    longer than a solve. This keeps one wait set, through the calls that rclpy.wait_for_message uses.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._held = ExitStack()
        self._subscriptions: list[Any] = []
        self._served: list[tuple[Any, Handler | None]] = []

    def serve(self, timeout: float) -> None:
        """Waits up to `timeout` seconds, then calls back at most once for each subscription."""
        if list(self._node.subscriptions) != self._subscriptions:
            self._gather()
        if not self._served:
            time.sleep(max(timeout, 0.0))
            return
        wait_set = self._wait_set
        wait_set.clear_entities()
        for subscription, _ in self._served:
            wait_set.add_subscription(subscription.handle)
        wait_set.wait(max(math.ceil(timeout * 1e9), 0))
        for index, (subscription, handler) in enumerate(self._served):
            if not wait_set.is_ready("subscription", index):
                continue
            take, how = subscription.handle.take_message, (subscription.msg_type, subscription.raw)
            if handler is not None and handler.batch:
                handler.callback(list(islice(iter(partial(take, *how), None), handler.batch)))
            elif (taken := take(*how)) is not None:
                (handler or subscription).callback(taken[0])

    def close(self) -> None:
        self._held.close()
        self._subscriptions, self._served = [], []

    def _gather(self) -> None:
        self.close()
        for subscription in list(self._node.subscriptions):
            with suppress(InvalidHandle):
                # A handle that is held outlives its destruction by the other thread.
                self._held.enter_context(subscription.handle)
                self._subscriptions.append(subscription)
                callback = subscription.callback
                self._served.append(
                    (subscription, callback if isinstance(callback, Handler) else None)
                )
        self._served.sort(key=lambda pair: pair[1] is not None and pair[1].last)
        context: Any = self._node.context.handle
        self._wait_set = rclpy_implementation.WaitSet(
            len(self._subscriptions), 0, 0, 0, 0, 0, context
        )


class ServiceExecutor(SingleThreadedExecutor):
    """Serves a node's services and timers. A subscription's events would wake it at each message."""

    def can_execute(self, entity: Any) -> bool:
        return isinstance(entity, (Service, Timer)) and super().can_execute(entity)
