"""`nama simulate`."""

from __future__ import annotations

import argparse
import sys

from nama_ros.cli import scenario

HELP = "close the loop without ROS, as fast as it will go"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    scenario.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from tqdm import tqdm

    from nama_ros.sim.loop import simulate

    with (
        scenario.load(args) as (config, report),
        tqdm(total=config.simulation.steps, unit="step", delay=1, leave=False, disable=None) as bar,
    ):
        log = simulate(
            config, bar.update, warn=lambda text: bar.write(f"nama: warning: {text}", sys.stderr)
        )
    report.write(log)
    return 1 if log.breakdown else 0
