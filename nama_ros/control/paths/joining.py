"""Where a robot takes up a path, in which gear, and how it gets on to it."""

from __future__ import annotations

import cmath
import math
from dataclasses import replace

import numpy as np

from nama_ros.control.paths.curve import Curve, Leg, Merge
from nama_ros.control.paths.manoeuvres import manoeuvre
from nama_ros.control.paths.mobility import TURN_SHARE, Mobility
from nama_ros.control.paths.motions import CLOSE, Course
from nama_ros.control.paths.path import Path
from nama_ros.control.paths.plane import Pose, wrapped

# In seconds of travel.
NEARBY = 2.0
SHORT_REVERSE = 0.6
LONGEST_REVERSE = 10.0  # of a robot that could turn round instead
SHORTEST_MERGE = 1.0
SLIGHT_MERGE = 2.5  # on to a new path that differs by less than the tolerance
GENTLE = 0.2  # of the turn rate's acceleration, for a merge
# In radians.
WIDEST_MERGE = 0.7
WIDEST_CAR_MERGE = 1.2  # it cannot turn first, and a manoeuvre strays further
SHARPEST_ENTRY = 1.75


def starting_arc(path: Path, position: complex, mobility: Mobility, course: Course | None) -> float:
    """The first place at which the path passes nearby; or that on which `course` already runs."""
    slack = max(NEARBY * mobility.speed, mobility.turning_radius)
    arcs, distances = path.passes(position, slack)
    is_closest = distances <= distances.min() + 2 * mobility.smoothing
    if course is not None and not (is_closest[0] and arcs[0] < slack):
        ahead = (path.at(arcs + mobility.smoothing) - path.at(arcs)) / cmath.rect(1, course.direction)
        is_under_way = is_closest & (ahead.real > np.abs(ahead.imag)) & (arcs < path.length - slack)
        return float(arcs[is_under_way.argmax()])
    return float(arcs[0])


def in_gear(leg: Leg, path: Path, arc: float, course: Course, mobility: Mobility) -> Leg:
    """The leg, in the gear that its yaws ask for, or else that suits the robot at `arc`."""
    if mobility.slides or not mobility.reverse_speed:
        return leg
    if path.yaws is not None:
        arcs = np.linspace(leg.start, leg.end, 33)
        yaws = np.interp((arcs[1:] + arcs[:-1]) / 2, path.arcs, path.yaws)
        agreement = np.cos(np.angle(np.diff(path.at(arcs))) - yaws).mean()
        if abs(agreement) > 0.8:
            return replace(leg, gear=1 if agreement > 0 else -1)
    left, has_cusp = leg.end - arc, len(path.breaks) > 2 or gear_of(course, mobility) < 0
    if mobility.steers:
        longest = math.inf if has_cusp else math.pi * mobility.turning_radius
    else:
        longest = mobility.reverse_speed * (LONGEST_REVERSE if has_cusp else SHORT_REVERSE)
    faces_away = math.cos(leg.direction(arc, 2 * mobility.smoothing) - course.yaw) < -0.5
    return replace(leg, gear=-1) if faces_away and left < longest else leg


def gear_of(course: Course, mobility: Mobility) -> int:
    """0 for a robot that stands, or nearly."""
    if course.speed <= 2 * mobility.crawl:
        return 0
    return 1 if mobility.slides or math.cos(course.direction - course.yaw) > 0 else -1


def line_to(course: Course, goal: complex, mobility: Mobility, yaw: float | None = None) -> Leg:
    ahead = (goal - course.position) / cmath.rect(1, course.yaw)
    is_short = abs(ahead) < SHORT_REVERSE * mobility.reverse_speed
    gear = -1 if ahead.real < 0 and is_short and not mobility.slides else 1
    return Leg.through([course.position, goal], gear, course.yaw if yaw is None else yaw)


def entered(leg: Leg, arc: float, entry: complex) -> Leg:
    """The leg from `arc` on, after a straight line from `entry`."""
    return replace(leg, entry=entry, joins=arc, start=arc - abs(leg.at(arc) - entry))


def merged(
    leg: Leg, arc: float, course: Course, mobility: Mobility, always: bool = False
) -> tuple[Leg, float] | None:
    """The leg, bent so that it begins on `course` near `arc`, and the arc at which it does.

    None if the two are too far apart for that, unless `always`.
    """
    tangent = cmath.rect(1, leg.direction(arc, 2 * mobility.smoothing))
    behind = ((leg.at(arc) - course.position) / tangent).real
    if behind > mobility.smoothing or (arc == leg.start and behind > CLOSE * mobility.tolerance):
        leg = entered(leg, arc, leg.at(arc) - behind * tangent)
        arc = leg.start
    curve = Curve(leg, arc, mobility)
    direction, curvature = (
        float(np.interp(arc, curve.arcs, each)) for each in (curve.directions, curve.curvatures)
    )
    stretch = float(np.interp(arc, curve.arcs, np.gradient(curve.distances, curve.arcs)))
    offset = course.position - complex(np.interp(arc, curve.arcs, curve.points))
    gear = gear_of(course, mobility)
    if mobility.slides:
        heading = course.direction if gear else direction
    else:
        heading = course.yaw + math.pi * (leg.gear < 0)
    angle, left = abs(wrapped(heading - direction)), leg.end - arc
    length = _merge_length(abs(offset), angle, course.speed, mobility)
    widest = max(2 * NEARBY * course.speed, 2 * mobility.turning_radius, 2 * mobility.smoothing)
    is_slight = abs(offset) < 2 * mobility.tolerance and angle < WIDEST_MERGE / 3
    is_aligned = angle < (WIDEST_CAR_MERGE if mobility.steers else WIDEST_MERGE)
    fits = is_aligned and abs(offset) < widest and (length < left or is_slight)
    if not (always or (fits and gear in (0, leg.gear))):
        return None
    own, its = cmath.rect(stretch, heading), cmath.rect(stretch, direction)
    bend = 0 if course.curvature is None else course.curvature * own - curvature * its
    if course.curvature is not None:
        # A planner starts each path at the centre of a cell, which is no reason to swerve.
        longer = min(SLIGHT_MERGE * course.speed, left)
        strays = abs(offset) + 0.2 * angle * longer + 0.02 * abs(bend) * longer**2
        length = max(length, longer) if strays < mobility.tolerance else length
    merge = Merge(arc, min(length, left), offset, own - its, 1j * stretch * bend)
    return (replace(leg, merge=merge) if length < 2 * left else leg), arc


def _merge_length(offset: float, angle: float, speed: float, mobility: Mobility) -> float:
    """From the peaks of the quintic's second and third derivatives."""
    if mobility.steers:
        speed = max(speed, mobility.speed / 2)
    radius = max(mobility.turning_radius / TURN_SHARE, speed**2 / mobility.lateral_acceleration)
    slowness = speed / mobility.curvature_rate + speed**2 / (GENTLE * mobility.turn_acceleration)
    return max(
        math.sqrt(5.8 * offset * radius) + 4 * angle * radius,
        (60 * offset * slowness) ** (1 / 3),
        SHORTEST_MERGE * speed,
        3 * mobility.smoothing,
    )


def way_on_to(leg: Leg, arc: float, course: Course, mobility: Mobility) -> tuple[list[Leg], float]:
    """For a robot that cannot merge: the legs to drive, and the arc that they lead to.

    The last of them may be `leg` itself.
    """
    if mobility.steers:
        start, found = Pose(course.position, course.yaw), []
        # One that is in place and still cannot merge, as just before a corner, must aim further on.
        is_near = abs(leg.at(arc) - course.position) < mobility.turning_radius / 4
        heading = course.yaw + math.pi * (leg.gear < 0)
        is_aligned = abs(wrapped(leg.direction(arc, mobility.smoothing) - heading)) < WIDEST_MERGE
        for radii in (1, 2.5, 5) if is_near and is_aligned else (0, 1, 2.5, 5):
            ahead = min(arc + radii * mobility.turning_radius, leg.end)
            yaw = leg.direction(ahead, mobility.smoothing) + math.pi * (leg.gear < 0)
            goal = Pose(complex(leg.at(ahead)), yaw)
            found.append((manoeuvre(start, goal, mobility, gear_of(course, mobility)), ahead))
        # It earns nothing for the path that it skips.
        best, ahead = min(found, key=lambda each: each[0].cost)
        return best.legs(), ahead
    gap = complex(leg.at(arc)) - course.position
    if abs(gap) < mobility.tolerance:
        return [replace(leg, start=arc)], arc
    corner = wrapped(leg.direction(arc, 2 * mobility.smoothing) - cmath.phase(gap))
    if abs(corner) < SHARPEST_ENTRY and leg.gear > 0 and abs(gap) > 2 * mobility.smoothing:
        return [entered(leg, arc, course.position)], arc
    if abs(gap) < min(2 * mobility.smoothing, (leg.end - arc) / 3):
        return [replace(leg, start=arc)], arc
    return [line_to(course, complex(leg.at(arc)), mobility)], arc


def way_to(
    goal: complex, yaw: float | None, course: Course, mobility: Mobility, misses: int
) -> list[Leg]:
    """After each of its `misses`, a car takes a longer run at the goal."""
    if not mobility.steers:
        return [line_to(course, goal, mobility, yaw)]
    start, bearing = Pose(course.position, course.yaw), cmath.phase(goal - course.position)
    yaws = (bearing, 2 * bearing - course.yaw, course.yaw) if yaw is None else (yaw,)
    gear = gear_of(course, mobility)
    found = (manoeuvre(start, Pose(goal, each), mobility, gear, 1 + misses) for each in yaws)
    return min(found, key=lambda each: each.cost).legs()
