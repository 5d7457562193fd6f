"""Keeps a node running whatever its services are asked."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.service import Service

from nama_ros.nodes.pacing import paced


def answer_every_request(node: Node) -> None:
    """rclpy raises at some requests, such as "activate" while active, which would end the node.

    Such a request gets the empty response, which is how ROS's own services refuse.
    """
    for service in node.services:
        _guard(service, node.get_logger().warning)


def pace_parameter_services(node: Node) -> None:
    """Their requests take milliseconds or more. The lifecycle's stay quick: one may be a stop."""
    for service in node.services:
        if service.srv_type.__module__.startswith("rcl_interfaces."):
            service.callback = paced()(service.callback)


def _guard(service: Service, warn: Callable[[str], object]) -> None:
    name, callback, send_response = service.srv_name, service.callback, service.send_response

    def answer(request: Any, response: Any) -> Any:
        try:
            return callback(request, response)
        except Exception as error:
            warn(f"refused a request to {name}: {error}")
            return type(response)()

    def send(response: Any, header: Any) -> None:
        try:
            send_response(response, header)
        except RuntimeError as error:  # as when the client has gone
            warn(f"could not answer a request to {name}: {error}")

    service.callback = answer
    service.send_response = send  # type: ignore[method-assign]
