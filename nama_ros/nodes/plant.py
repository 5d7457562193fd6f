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
from nama_ros.sim.physics import PLANTS
from nama_ros.sim.report import Report

DIVERGED = 1


class PlantNode(Node):
    def __init__(self, arguments: Sequence[str]) -> None:
        options = _parser().parse_args(remove_ros_args(arguments)[1:])
        self._report = Report(options.csv, options.plot)
        self._report.check()
        # Nothing here can be tuned, and no executor is there to serve a request.
        super().__init__("nama_plant", start_parameter_services=False, **parameters.NODE_OPTIONS)
        keeps_time = self.get_parameter("use_sim_time").value
        if not (options.speed > 0 if keeps_time else options.speed == 1):
            raise ConfigError("--speed", "must be positive, and needs use_sim_time:=true")
        self._link = PlantLink(self, self._read_config(options.kind), options.speed)

    def play(self, stop: Stop) -> None:
        self._link.run(stop)
        log = self._link.log
        if log.steps:
            self._report.write(log)
        if log.diverged:
            sys.exit(DIVERGED)

    def _read_config(self, kind: str | None) -> Config:
        has_parameters = not all(map(schema.belongs_to_ros, self.get_parameters_by_prefix("")))
        if kind is not None and kind in shipped_names() and not has_parameters:
            return load_config(kind)
        config = parameters.declare(self, read_only=True)
        return replace(config, simulation=replace(config.simulation, plant=kind)) if kind else config


def main(args: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv if args is None else args)
    return run_node(lambda: PlantNode(arguments), PlantNode.play, arguments)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("nama_plant", epilog="ROS's own arguments follow --ros-args.")
    parser.add_argument("--kind", choices=PLANTS, help="in place of simulation.plant")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="save one row for each step")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="save a plot")
    parser.add_argument("--speed", type=float, default=1.0, metavar="FACTOR", help="times real time")
    return parser


if __name__ == "__main__":
    sys.exit(main())
