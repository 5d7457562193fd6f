"""Each plant as RViz markers, in the frame `map`."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from geometry_msgs.msg import Point, Vector3
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from nama_ros.config import Config
from nama_ros.mpc.arrays import Array
from nama_ros.nodes.messages import header
from nama_ros.sim.physics import Joint
from nama_ros.sim.plant import Plant

FRAME = "map"
SHORTEST_INTERVAL = 0.015  # s of wall time; a screen shows no more

BODY = ColorRGBA(r=0.2, g=0.5, b=0.9, a=1.0)
INPUT = ColorRGBA(r=1.0, g=0.55, b=0.1, a=1.0)
REFERENCE = ColorRGBA(r=0.2, g=0.8, b=0.3, a=1.0)
GROUND = ColorRGBA(r=0.7, g=0.7, b=0.7, a=1.0)

Place = Sequence[float]


class MarkerTopic:
    def __init__(self, node: Node, config: Config) -> None:
        self._publisher = node.create_publisher(MarkerArray, "markers", 1)
        self._draw = DRAWINGS[config.simulation.plant]
        self._configured = config.problem.state_reference
        self._schedules_states = config.interface.reference_kind == "state"
        self._published_at = -math.inf

    def publish(self, plant: Plant, command: Array, now: float) -> None:
        is_due = time.monotonic() - self._published_at >= SHORTEST_INTERVAL
        if not (is_due and self._publisher.get_subscription_count()):
            return
        self._published_at = time.monotonic()
        scheduled = plant.reference() if self._schedules_states else None
        reference = self._configured if scheduled is None else scheduled
        markers = self._draw(plant.full_state, reference / plant.state_units, command)
        for number, marker in enumerate(markers):
            marker.header, marker.id = header(now, FRAME), number
        self._publisher.publish(MarkerArray(markers=markers))


def _aircraft(state: Array, reference: Array, command: Array) -> list[Marker]:
    """Nose along x, with its control surfaces; a line shows the pitch that it is asked for."""

    def pitched(degrees: float, places: Iterable[Place]) -> list[Place]:
        cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        return [(x * cos - z * sin, y, x * sin + z * cos) for x, y, z in places]

    def surface(hinge: float, span: float, degrees: float) -> list[Place]:
        x, _, z = pitched(degrees, [(-0.4, 0, 0)])[0]
        left, right = [[(hinge, y, 0), (hinge + x, y, z)] for y in (span, -span)]
        return pitched(state[3], [*left, right[0], left[1], *right])

    wings = [(1, 0, 0), (-0.6, 1.6, 0), (-0.6, -1.6, 0), (-1.1, 0, 0), (-2, 0, 0), (-2, 0, 0.9)]
    surfaces = surface(-2, 0.8, command[0]) + surface(-0.6, 1.6, command[1])
    return [
        _shape("fuselage", Marker.ARROW, BODY, pitched(state[3], [(-2, 0, 0), (2.2, 0, 0)]), 0.3),
        _shape("wings", Marker.TRIANGLE_LIST, BODY, pitched(state[3], wings), 1.0),
        _shape("inputs", Marker.TRIANGLE_LIST, INPUT, surfaces, 1.0),
        _line("reference", REFERENCE, pitched(reference[3], [(-3.5, 0, 0), (3.5, 0, 0)])),
    ]


def _mass_chain(state: Array, reference: Array, command: Array) -> list[Marker]:
    """The masses between their walls. Each force is a line from the two masses that it acts on."""
    masses, gap, scale = len(state) // 2, 1.0, 0.25
    rest = gap * (np.arange(masses + 2) - (masses + 1) / 2)
    x = rest + scale * np.pad(state[:masses], 1)
    forces = np.hstack([command.reshape(-1, 2), -command.reshape(-1, 2)]).ravel()
    pulls = [
        (at + end, 0, 0.5) for at, force in zip(x[1:-1], forces, strict=True) for end in (0, force)
    ]
    goals = [(at, 0, -0.5) for at in rest[1:-1] + scale * reference[:masses]]
    return [
        _line("walls", GROUND, [(at, 0, z) for at in x[[0, -1]] for z in (-1, 1)], 0.15),
        _line("springs", GROUND, [(x[0], 0, 0), (x[-1], 0, 0)]),
        _shape("masses", Marker.SPHERE_LIST, BODY, [(at, 0, 0) for at in x[1:-1]], 0.45),
        _line("inputs", INPUT, pulls, 0.1),
        _shape("reference", Marker.SPHERE_LIST, REFERENCE, goals, 0.1),
    ]


def _joint(state: Array, reference: Array, command: Array) -> list[Marker]:
    def link(angle: float) -> list[Place]:
        return [(0, 0, 0), (Joint.LENGTH * math.sin(angle), 0, -Joint.LENGTH * math.cos(angle))]

    return [
        _line("link", BODY, link(state[0]), 0.03),
        _shape("ends", Marker.SPHERE_LIST, BODY, link(state[0]), 0.08),
        _line("reference", REFERENCE, link(reference[0]), 0.01),
    ]


def _mobile_base(state: Array, reference: Array, command: Array) -> list[Marker]:
    y, yaw, _, _, x = state
    ends = [(x + along * math.cos(yaw), y + along * math.sin(yaw), 0.1) for along in (-0.25, 0.25)]
    return [
        _shape("base", Marker.ARROW, BODY, ends, 0.15),
        _line("reference", REFERENCE, [(x + along, reference[0], 0) for along in (-3, 3)]),
    ]


def _bars(state: Array, reference: Array, command: Array) -> list[Marker]:
    """A model says nothing of shape, so each state is a bar."""
    bars = [(0.3 * place, 0, z) for place, value in enumerate(state) for z in (0, value)]
    goals = [(0.3 * place, 0, value) for place, value in enumerate(reference)]
    return [
        _line("states", BODY, bars, 0.15),
        _shape("reference", Marker.SPHERE_LIST, REFERENCE, goals, 0.1),
    ]


def _line(name: str, color: ColorRGBA, ends: Iterable[Place], width: float = 0.03) -> Marker:
    return _shape(name, Marker.LINE_LIST, color, ends, width)


def _shape(name: str, kind: int, color: ColorRGBA, places: Iterable[Place], size: float) -> Marker:
    across = {Marker.LINE_LIST: 0.0, Marker.ARROW: 1.5 * size}.get(kind, size)
    points = [Point(x=float(x), y=float(y), z=float(z)) for x, y, z in places]
    scale = Vector3(x=size, y=across, z=across)
    return Marker(ns=name, type=kind, color=color, points=points, scale=scale)


DRAWINGS: dict[str, Callable[[Array, Array, Array], list[Marker]]] = {
    "linear": _bars,
    "aircraft": _aircraft,
    "mass_chain": _mass_chain,
    "joint": _joint,
    "mobile_base": _mobile_base,
}
