"""What the launch files share."""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_path
from launch.action import Action
from launch.actions import DeclareLaunchArgument, EmitEvent, LogInfo, Shutdown
from launch.events.process import ShutdownProcess
from launch.frontend.parse_substitution import parse_substitution
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch.utilities import perform_substitutions
from launch_ros.actions import Node

from nama_ros.config import Config, load_config, write_parameter_file
from nama_ros.config.node_names import plant_rules, remap_arguments
from nama_ros.config.shipped import shipped_names
from nama_ros.nodes.isolation import on_loopback
from nama_ros.nodes.launch_options import LaunchOptions
from nama_ros.nodes.launch_scope import scoped

PACKAGE = "nama_ros"
RESPAWN_DELAY = 1.0  # s
_RUNNING = "nama_ros_running"  # in the launch's globals: the nodes of each include that has not ended


def describe(default_config: str | None, plant: bool) -> LaunchDescription:
    """A controller, with or without a simulated plant."""
    about_config = f"A parameter file, or a shipped one: {', '.join(shipped_names())}."
    about_remappings = "Rules parted by spaces, such as 'state:=/joint_states command:=/cmd_vel'."
    arguments = [
        DeclareLaunchArgument("config", default_value=default_config, description=about_config),
        DeclareLaunchArgument("namespace", default_value="", description="Of nodes and topics."),
        DeclareLaunchArgument("remappings", default_value="", description=about_remappings),
        _switch("plant", plant, "Start a simulated plant, and keep ROS to this machine."),
        _switch("use_sim_time", False, "Follow /clock, which a simulated plant then publishes."),
        _switch("respawn", False, "Start the controller again if it ends."),
        _switch("rviz", False, "Show the plant's markers in RViz."),
    ]
    return scoped(arguments, partial(_start, defaults={"config": default_config, "plant": plant}))


def _switch(name: str, default: bool, description: str) -> DeclareLaunchArgument:
    choices = ["true", "false", "True", "False"]
    return DeclareLaunchArgument(
        name, default_value=str(default).lower(), description=description, choices=choices
    )


def _start(context: LaunchContext, passed: set[str], defaults: dict[str, Any]) -> list[Action]:
    options = LaunchOptions.read(context.launch_configurations, passed)
    config = load_config(options.config, node=options.node, substitute=partial(_substitute, context))
    notes = [
        LogInfo(msg=f"{options.node} takes {name}:={value} from the launch file that includes it")
        for name, default in defaults.items()
        if name not in passed and (value := getattr(options, name)) != default
    ]
    return [*notes, *_nodes(context, options, config)]


def _nodes(context: LaunchContext, options: LaunchOptions, config: Config) -> list[Node]:
    nodes: list[Node] = []
    running = context.get_locals_as_dict().get(_RUNNING, [])
    context.extend_globals({_RUNNING: running})
    running.append(nodes)
    end = partial(_end_simulation, nodes, running) if options.plant else None
    clock = options.clock(config.use_sim_time)
    node = partial(
        Node,
        namespace=options.namespace or None,
        output="screen",
        env=on_loopback(os.environ) if options.plant else None,
    )
    ours = partial(node, package=PACKAGE, parameters=[_clean_copy(config), *clock])
    nodes.append(
        ours(
            executable="nama_controller",
            ros_arguments=remap_arguments(options.rules),
            respawn=options.respawn,
            respawn_delay=RESPAWN_DELAY,
            on_exit=None if options.respawn else end,
        )
    )
    if options.plant:
        rules = remap_arguments(plant_rules(options.rules))
        nodes.append(ours(executable="plant", ros_arguments=rules, on_exit=end))
    if options.rviz:
        view = ["-d", str(_view(config.simulation.plant))]
        nodes.append(node(package="rviz2", executable="rviz2", arguments=view, parameters=clock))
    return nodes


def _view(plant: str) -> Path:
    own = get_package_share_path(PACKAGE) / "rviz" / f"{plant}.rviz"
    return own if own.exists() else own.with_stem("linear")


def _end_simulation(
    nodes: list[Node], running: list[list[Node]], _: object, context: LaunchContext
) -> list[Action]:
    """Stops its own nodes; and the whole launch, unless another controller still needs that."""
    if context.is_shutdown or nodes not in running:
        return []
    running.remove(nodes)
    if not running:
        return [Shutdown(reason="the simulation has ended")]
    return [EmitEvent(event=ShutdownProcess(process_matcher=lambda action: action in nodes))]


def _substitute(context: LaunchContext, text: str) -> str:
    try:
        return perform_substitutions(context, parse_substitution(text))
    except Exception as error:  # each substitution fails in a way of its own
        cause = str(getattr(error, "orig_exc", error)).strip().partition("\n")[0]
        raise ValueError(f"cannot fill in {text[:100]!r}: {cause}") from None


def _clean_copy(config: Config) -> Path:
    """ROS's own parser refuses many of the files that `load_config` reads."""
    folder = tempfile.mkdtemp(prefix="nama_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    file = Path(folder, "parameters.yaml")
    write_parameter_file(config, file)
    return file
