"""Full node names: how remapping sets them, and which sections of a file they match."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

CONTROLLER = "nama_controller"
PLANT = "nama_plant"

_NAMING_RULE = re.compile(r"(?:(?P<node>\w+):)?__(?P<part>node|name|ns):=(?P<value>.*)")


def absolute(name: str) -> str:
    return "/" + name.strip("/")


def split(name: str) -> tuple[str, str]:
    """The namespace, which is empty for the root, and the base name."""
    namespace, _, base = absolute(name).rpartition("/")
    return namespace, base


def matches(pattern: str, name: str) -> bool:
    """As in ROS, `*` stands for one part of a name, and `**` for any number, or none."""
    parts = absolute(name).split("/")
    reached = {0}
    for wanted in absolute(pattern).split("/"):
        if wanted == "**" and reached:
            reached = set(range(min(reached), len(parts) + 1))
        else:
            reached = {i + 1 for i in reached if i < len(parts) and wanted in ("*", parts[i])}
    return len(parts) in reached


def remap_rules(ros_arguments: Sequence[str]) -> list[str]:
    """The rules among what follows `--ros-args` on a command line."""
    rules, is_for_ros = [], True
    for flag, value in itertools.pairwise(ros_arguments):
        is_for_ros = flag == "--ros-args" or (is_for_ros and flag != "--")
        # ROS still takes a bare rule among a node's own arguments.
        if flag in ("-r", "--remap") if is_for_ros else ":=" in value:
            rules.append(value)
    return rules


def remap_arguments(rules: Iterable[str]) -> list[str]:
    return [word for rule in rules for word in ("-r", rule)]


def controller_name(rules: Sequence[str]) -> str:
    """Its full name under these remapping rules. The first rule that applies wins."""
    base = next(_remapped(rules, CONTROLLER, "node", "name"), CONTROLLER)
    return absolute(f"{next(_remapped(rules, base, 'ns'), '').strip('/')}/{base}")


def plant_rules(rules: Sequence[str]) -> list[str]:
    """The controller's rules for its simulated plant, which must not take the controller's name."""
    base = split(controller_name(rules))[1]
    if base == CONTROLLER:
        return list(rules)
    own_name = [rule for rule in rules if rule.startswith((f"{PLANT}:__node", f"{PLANT}:__name"))]
    return [*own_name, f"__node:={PLANT}", *rules, f"{CONTROLLER}/statistics:={base}/statistics"]


def _remapped(rules: Sequence[str], node: str, *parts: str) -> Iterator[str]:
    for rule in filter(None, map(_NAMING_RULE.fullmatch, rules)):
        if rule["part"] in parts and rule["node"] in (None, node):
            yield rule["value"]
