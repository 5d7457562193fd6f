"""`nama export`."""

from __future__ import annotations

import argparse
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from nama_ros.mpc.errors import ConfigError

if TYPE_CHECKING:
    from nama_ros.export import Export

HELP = "write the controller as plain C, which needs only libm"
_UNITS = {"": 1, "k": 1024, "m": 1024**2}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG", help="a parameter file, or a shipped name")
    parser.add_argument("folder", metavar="DIR", type=Path, help="where to write it")
    parser.add_argument("--name", required=True, help="of the files, and before every name in them")
    parser.add_argument("--node", help="the node's full name, if the file has several controllers")
    parser.add_argument(
        "--ram",
        type=_size,
        metavar="SIZE",
        help="the most RAM to use, stack included, such as 200K; solves may then take longer",
    )
    parser.add_argument(
        "--ros2-control", action="store_true", help="write a package with a controller plug-in"
    )


def run(args: argparse.Namespace) -> int:
    from nama_ros.config import load_config
    from nama_ros.export import Export, write_files
    from nama_ros.export.ros2_control import Package

    config = load_config(args.config, node=args.node)
    try:
        export = Export(config, args.name, args.ram)
        package = Package(export) if args.ros2_control else None
    except ConfigError as error:
        raise (error if error.key.startswith("--") else config.locate(error)) from None
    folder, files = args.folder.expanduser(), (package or export).files()
    for name in write_files(folder, files):
        print(f"Kept your {name}")
        del files[name]
    print(f"Wrote {f'the package {package.name}' if package else ', '.join(files)} in {folder}")
    for line in package.summary() if package else (*_sizes(export), *_notes(export)):
        print(line)
    return 0


def _size(text: str) -> int:
    found = re.fullmatch(r"(\d{1,12}(?:\.\d+)?) ?([km]?)(?:i?b)?", text.strip().lower())
    if not found:
        raise argparse.ArgumentTypeError(f"must be bytes, or a size such as 200K or 1M, not {text!r}")
    return int(float(found[1]) * _UNITS[found[2]])


def _sizes(export: Export) -> Iterator[str]:
    def kb(size: int) -> str:
        return f"{math.ceil(size / 1024)} KB"

    needs = export.footprint
    parts = f"{kb(needs.memory)} for {export.name}_memory, and up to {kb(needs.stack)} of stack"
    yield f"RAM    {kb(needs.ram)}: {parts}. With --ram, as little as {kb(needs.least_ram)}"
    yield f"Flash  up to {kb(needs.flash)}, on a Cortex-M7 at -O2"


def _notes(export: Export) -> Iterator[str]:
    config, name = export.config, export.name
    parts = {"observer": config.observer.enabled, "delay": config.control.actuation_delay > 0}
    if used := " and the ".join(part for part, is_used in parts.items() if is_used):
        yield f"Call {name}_step: {name}_solve leaves out the {used}."
    if config.interface.pose_states:
        kind = config.interface.reference_type
        yield f"References are the caller's: the C takes rows of states, and follows no {kind}."
