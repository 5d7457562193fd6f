"""`nama run`."""

from __future__ import annotations

import argparse
import math
import os
import signal
import sys
import tempfile
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from nama_ros.cli import scenario
from nama_ros.cli.children import Ending, run_together
from nama_ros.mpc.errors import ConfigError
from nama_ros.nodes.isolation import on_loopback, private_domain

HELP = "run the controller and a simulated plant as two ROS 2 processes"

PLANT_OPTIONS = ("steps", "csv", "plot", "speed")
NO_ROS = """this command needs ROS 2, and Python cannot import rclpy. Either
  source your ROS 2 installation:    source /opt/ros/jazzy/setup.bash
  or install the [ros] extra:        pip install ".[ros]"    (in the nama_ros folder; Linux x86-64)
`nama simulate` closes the same loop without ROS."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    scenario.add_arguments(parser)
    parser.add_argument(
        "--speed",
        type=float,
        metavar="FACTOR",
        help="times real time (default 1; inf for as fast as it will go)",
    )
    parser.add_argument(
        "--no-plant",
        action="store_true",
        help="run the controller alone, in your own ROS domain, until stopped",
    )
    parser.add_argument(
        "--ros-args",
        nargs=argparse.REMAINDER,
        default=[],
        help="the rest goes to the nodes, as in: --ros-args -r state:=/joint_states",
    )


def run(args: argparse.Namespace) -> int:
    from nama_ros.config import node_names, write_parameter_file
    from nama_ros.control import Tuning
    from nama_ros.sim.plant import Plant

    _check_options(args)
    rules = node_names.remap_rules(args.ros_args)
    with scenario.load(args, node_names.controller_name(rules)) as (config, _):
        # What the nodes would refuse is refused here, once, before anything starts.
        backend = Tuning(config).controller.backend
        if not args.no_plant:
            Plant(config)
    if find_spec("rclpy") is None:
        raise ConfigError("run", NO_ROS)
    with tempfile.TemporaryDirectory(prefix="nama_") as folder:
        file = Path(folder, "parameters.yaml")
        write_parameter_file(config, file)
        # On a simulated plant's clock, a stall of this machine cannot pass for a lost sensor.
        clock = [] if args.no_plant else ["-p", "use_sim_time:=true"]
        ros_args = ["--ros-args", "--params-file", str(file), *clock, *args.ros_args]
        if args.no_plant:
            return _exit_code(run_together({"controller": _node("controller", ros_args)}, os.environ))
        for_plant = ["--ros-args", *node_names.remap_arguments(node_names.plant_rules(rules))]
        return _exit_code(_simulate(args, ros_args, for_plant + ros_args, backend))


def _check_options(args: argparse.Namespace) -> None:
    for name in PLANT_OPTIONS:
        if args.no_plant and getattr(args, name) is not None:
            raise ConfigError(
                f"--{name}", "is about the simulated plant, which --no-plant leaves out"
            )
    if args.speed is not None and not 0 < args.speed <= math.inf:
        raise ConfigError("--speed", f"must be positive, not {args.speed:g}")


def _simulate(
    args: argparse.Namespace, for_controller: list[str], for_plant: list[str], backend: str
) -> Ending:
    given = {name: getattr(args, name) for name in PLANT_OPTIONS if name != "steps"}
    options = [f"--{name}={value}" for name, value in given.items() if value is not None]
    nodes = {
        "controller": _node("controller", for_controller),
        "plant": _node("plant", options + for_plant),
    }
    with private_domain(os.environ) as domain:
        where = f"on this machine only, with ROS_DOMAIN_ID={domain}"
        print(f"Starting the controller ({backend} backend) and the plant, {where}", flush=True)
        return run_together(nodes, {**on_loopback(os.environ), "ROS_DOMAIN_ID": str(domain)})


def _node(module: str, arguments: Sequence[str]) -> list[str]:
    # `python -m` would look in the working folder first, where a checkout has no built kernel.
    script = f"import sys; sys.path[0] = {sys.path[0]!r}; from nama_ros.nodes.{module} import main"
    return [sys.executable, "-c", f"{script}; sys.exit(main())", *arguments]


def _exit_code(ending: Ending) -> int:
    if ending.child is None:
        return 128 - ending.code
    if ending.code < 0:
        print(f"nama: the {ending.child} died: {signal.strsignal(-ending.code)}", file=sys.stderr)
        return 1
    return ending.code
