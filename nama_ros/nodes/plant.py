"""The node `nama_plant`: a simulated plant, which reports on its run when that ends."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rclpy.node import Node
from rclpy.utilities import remove_ros_args

from nama_ros.config import Config, load_config, schema
from nama_ros.config.shipped import shipped_names
from nama_ros.mpc.errors import ConfigError
from nama_ros.nodes import parameters
from nama_ros.nodes.plant_link import PlantLink
from nama_ros.nodes.process import Stop, run_node
from nama_ros.sim.report import Report

DIVERGED = 1


class PlantNode(Node):
    """`kind` takes the place of `simulation.plant`."""

    def __init__(self, kind: str | None) -> None:
        # Nothing here can be tuned, and no executor is there to serve a request.
        super().__init__("nama_plant", start_parameter_services=False, **parameters.NODE_OPTIONS)
        self.config = self._read_config(kind)

    def _read_config(self, kind: str | None) -> Config:
        has_parameters = not all(map(schema.belongs_to_ros, self.get_parameters_by_prefix("")))
        if kind is not None and kind in shipped_names() and not has_parameters:
            return load_config(kind)
        config = parameters.declare(self, read_only=True)
        return replace(config, simulation=replace(config.simulation, plant=kind)) if kind else config


def main(kind: str | None = None, args: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv if args is None else args)
    diverged = False

    def play(node: PlantNode, stop: Stop) -> None:
        nonlocal diverged
        options = _parser().parse_args(remove_ros_args(arguments)[1:])
        report = Report(options.csv, options.plot)
        report.check()
        if not options.speed > 0 or not (
            options.speed == 1 or node.get_parameter("use_sim_time").value
        ):
            raise ConfigError("--speed", "must be positive, and needs use_sim_time:=true")
        link = PlantLink(node, node.config, options.speed)
        link.run(stop)
        if link.log.steps:
            report.write(link.log)
        diverged = link.log.diverged

    return run_node(lambda: PlantNode(kind), play, arguments) or (DIVERGED if diverged else 0)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="plant", epilog="ROS's own arguments follow --ros-args.")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="save one row for each step")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="save a plot")
    parser.add_argument("--speed", type=float, default=1.0, metavar="FACTOR", help="times real time")
    return parser


if __name__ == "__main__":
    sys.exit(main())
