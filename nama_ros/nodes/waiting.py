"""Shares a node's work between two threads: its subscriptions, and all the rest."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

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


class _Served(NamedTuple):
    subscription: Any
    take: Callable[[], Any]
    handler: Handler | None

    @classmethod
    def of(cls, subscription: Any) -> _Served:
        take = partial(subscription.handle.take_message, subscription.msg_type, subscription.raw)
        callback = subscription.callback
        return cls(subscription, take, callback if isinstance(callback, Handler) else None)


class Inbox:
    """Serves a node's subscriptions, in the order of their creation.

    An executor builds a wait set over every service, and a task, for each message; that takes far
    longer than a solve. This keeps one wait set, through the calls that rclpy.wait_for_message uses.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._held = ExitStack()
        self._subscriptions: list[Any] = []
        self._served: list[_Served] = []
        self._handles: list[Any] = []

    def serve(self, timeout: float) -> None:
        """Waits up to `timeout` seconds, then calls back at most once for each subscription."""
        if list(self._node.subscriptions) != self._subscriptions:
            self._gather()
        if not self._served:
            time.sleep(max(timeout, 0.0))
            return
        wait_set = self._wait_set
        wait_set.clear_entities()
        for handle in self._handles:
            wait_set.add_subscription(handle)
        began, is_idle = time.monotonic(), True
        wait_set.wait(max(math.ceil(timeout * 1e9), 0))
        for index, (subscription, take, handler) in enumerate(self._served):
            if not wait_set.is_ready("subscription", index) or (taken := take()) is None:
                continue
            is_idle = False
            if handler is None:
                subscription.callback(taken[0])
            elif handler.batch > 1:
                handler.callback([taken, *islice(iter(take, None), handler.batch - 1)])
            else:
                handler.callback([taken] if handler.batch else taken[0])
        if is_idle and time.monotonic() - began < timeout / 2:
            self._discard_events()

    def close(self) -> None:
        self._held.close()
        self._subscriptions, self._served, self._handles = [], [], []

    def _discard_events(self) -> None:
        """Fast DDS ends each wait at once while a subscription has an event that nobody has taken.

        A publisher whose quality of service does not match leaves one.
        """
        context: Any = self._node.context.handle
        for event in [event for each in self._served for event in each.subscription.event_handlers]:
            with suppress(InvalidHandle), event:
                wait_set = rclpy_implementation.WaitSet(0, 0, 0, 0, 0, 1, context)
                event.add_to_wait_set(wait_set)
                wait_set.wait(0)
                if event.is_ready(wait_set):
                    event.take_data()

    def _gather(self) -> None:
        self.close()
        for subscription in list(self._node.subscriptions):
            with suppress(InvalidHandle):
                # A handle that is held outlives its destruction by the other thread.
                self._held.enter_context(subscription.handle)
                self._subscriptions.append(subscription)
                self._served.append(_Served.of(subscription))
        self._served.sort(key=lambda each: each.handler is not None and each.handler.last)
        self._handles = [each.subscription.handle for each in self._served]
        context: Any = self._node.context.handle
        self._wait_set = rclpy_implementation.WaitSet(
            len(self._subscriptions), 0, 0, 0, 0, 0, context
        )


class ServiceExecutor(SingleThreadedExecutor):
    """Serves a node's services and timers. A subscription's events would wake it at each message."""

    def can_execute(self, entity: Any) -> bool:
        return isinstance(entity, (Service, Timer)) and super().can_execute(entity)
