"""Reads the command line, and turns what goes wrong into a message and an exit code."""

from __future__ import annotations

import argparse
import importlib
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence

COMMANDS = ("run", "simulate", "check", "init", "export", "reproduce")
BAD_INPUT = 2


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        return _dispatch(arguments)
    except (KeyboardInterrupt, ImportError) as error:
        # A compiled module that is interrupted as it loads reports that it cannot be imported.
        if not any(isinstance(each, KeyboardInterrupt) for each in _causes(error)):
            raise
        return 128 + signal.SIGINT


def _dispatch(arguments: Sequence[str] | None) -> int:
    from nama_ros.mpc.errors import ConfigError  # loads NumPy, which is time enough for a Ctrl-C

    args = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: _complain(f"warning: {message}")
            code = int(args.run(args))
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would try to flush again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except ConfigError as error:
        _complain(str(error))
        return BAD_INPUT
    except OSError as error:
        _complain(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        return BAD_INPUT
    return code


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="nama", description="Model predictive control for ROS 2.")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = importlib.import_module(f"nama_ros.cli.{name}")
        command = commands.add_parser(name, help=module.HELP, description=module.HELP)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _complain(message: str) -> None:
    print(f"nama: {message}", file=sys.stderr)
