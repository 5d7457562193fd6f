"""What the launch files' arguments come to, with all that an including file has set."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from nama_ros.config.node_names import absolute, controller_name
from nama_ros.mpc.errors import ConfigError


@dataclass(frozen=True)
class LaunchOptions:
    config: str
    namespace: str  # in full; empty if none is asked for
    rules: tuple[str, ...]  # for remapping; the first that applies wins
    node: str  # the controller's full name
    plant: bool
    respawn: bool
    rviz: bool
    use_sim_time: bool | None  # None leaves it to the file, or to SetParameter

    @classmethod
    def read(cls, configurations: Mapping[str, Any], passed: Collection[str]) -> LaunchOptions:
        """`passed` names the arguments given to this include. Others are inherited or defaults."""

        def is_on(name: str) -> bool:
            return configurations[name].lower() == "true"

        pushed = configurations.get("ros_namespace") or ""
        namespace = _namespace(pushed, configurations["namespace"], "namespace" in passed)
        rules = [
            *_rules(configurations["remappings"]),
            *([f"__ns:={namespace}"] if namespace else []),
            *(f"{old}:={new}" for old, new in configurations.get("ros_remaps", ())),
        ]
        is_clock_chosen = is_on("use_sim_time") or "use_sim_time" in passed
        return cls(
            config=configurations["config"],
            namespace=namespace,
            rules=tuple(rules),
            node=controller_name(rules),
            plant=is_on("plant"),
            respawn=is_on("respawn"),
            rviz=is_on("rviz"),
            use_sim_time=is_on("use_sim_time") if is_clock_chosen else None,
        )

    def clock(self, in_file: bool) -> list[dict[str, bool]]:
        """The parameters that set a node's clock, if anything here chooses one."""
        chosen = (in_file or None) if self.use_sim_time is None else self.use_sim_time
        return [] if chosen is None else [{"use_sim_time": chosen}]


def _namespace(pushed: str, own: str, is_passed: bool) -> str:
    # A parent commonly has an argument of this name, and has pushed that very namespace.
    if not own or (not is_passed and absolute(pushed).endswith(absolute(own))):
        return pushed
    return absolute(own if own.startswith("/") else f"{pushed}/{own}")


def _rules(text: str) -> list[str]:
    rules = re.sub(r"\s*:=\s*", ":=", text).replace(",", " ").split()
    for rule in rules:
        if not re.fullmatch(r"[^=]+:=[^=]+", rule):
            raise ConfigError("remappings", f"{rule!r} is not a rule such as state:=/joint_states")
    return rules
