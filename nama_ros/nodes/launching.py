"""What the launch files share."""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
from functools import partial
from pathlib import Path

from ament_index_python.packages import get_package_share_path
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node

from nama_ros.config import Config, load_config, write_parameter_file
from nama_ros.nodes.isolation import on_loopback

PACKAGE = "nama_ros"


def describe(default_config: str | None, plant: bool) -> LaunchDescription:
    """A controller, with or without a simulated plant. All end when one of the two does."""
    about_config = "A parameter file, or a shipped one: aircraft, mass_chain, joint or mobile_base."
    return LaunchDescription(
        [
            DeclareLaunchArgument("config", default_value=default_config, description=about_config),
            DeclareLaunchArgument("namespace", default_value="", description="Of nodes and topics."),
            _switch("plant", plant, "Start a simulated plant, and keep ROS to this machine."),
            _switch("use_sim_time", False, "Follow /clock, which a simulated plant then publishes."),
            _switch("rviz", False, "Show the plant's markers in RViz."),
            OpaqueFunction(function=_nodes),
        ]
    )


def _switch(name: str, default: bool, description: str) -> DeclareLaunchArgument:
    choices = ["true", "false", "True", "False"]
    return DeclareLaunchArgument(
        name, default_value=str(default).lower(), description=description, choices=choices
    )


def _nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    on = {name for name in ("plant", "use_sim_time", "rviz") if given[name].lower() == "true"}
    config = load_config(given["config"], node=f"{given['namespace'].strip('/')}/nama_controller")
    clock = {"use_sim_time": "use_sim_time" in on or config.use_sim_time}
    node = partial(
        Node,
        namespace=given["namespace"] or None,
        output="screen",
        env=on_loopback(os.environ) if "plant" in on else None,
    )
    parameters = [_clean_copy(config), clock]
    nodes = [
        node(package=PACKAGE, executable=executable, parameters=parameters, on_exit=Shutdown())
        for executable in (["nama_controller", "plant"] if "plant" in on else ["nama_controller"])
    ]
    if "rviz" in on:
        view = ["-d", str(get_package_share_path(PACKAGE) / f"rviz/{config.simulation.plant}.rviz")]
        nodes.append(node(package="rviz2", executable="rviz2", arguments=view, parameters=[clock]))
    return nodes


def _clean_copy(config: Config) -> Path:
    """ROS's own parser refuses many of the files that `load_config` reads."""
    folder = tempfile.mkdtemp(prefix="nama_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    file = Path(folder, "parameters.yaml")
    write_parameter_file(config, file)
    return file
