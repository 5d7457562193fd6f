"""Keeps the arguments of an included launch file to that file.

launch sets an include's arguments in its parent's scope, where they stay for the next include. It
tells the included file neither which they are nor what they replaced. But it loads the file just
before it sets them, so both can be read from the call stack then.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from typing import Any

from launch.action import Action
from launch.actions import (
    IncludeLaunchDescription,
    OpaqueFunction,
    PopLaunchConfigurations,
    PushLaunchConfigurations,
)
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions

# launch reads these as its processes start and end, long after the include.
_LAUNCH_OWN = ("emulate_tty", "sigterm_timeout", "sigkill_timeout")

Start = Callable[[LaunchContext, set[str]], Sequence[Action]]


def scoped(arguments: Sequence[Action], start: Start) -> LaunchDescription:
    """Declares `arguments`, then calls `start` with the names that were passed to this include."""
    include, before = _current_include()
    passed: set[str] = set()

    def begin(context: LaunchContext) -> Sequence[Action]:
        # A user's file may hold this description as a part of its own, with arguments of its own.
        if include and include.launch_description_source.get_launch_description(context) is whole:
            names = (normalize_to_list_of_substitutions(name) for name, _ in include.launch_arguments)
            passed.update(perform_substitutions(context, name) for name in names)
        return start(context, passed)

    def restore(context: LaunchContext) -> None:
        for name in passed.difference(_LAUNCH_OWN):
            context.launch_configurations.pop(name, None)
            if name in before:
                context.launch_configurations[name] = before[name]

    inside = [*arguments, OpaqueFunction(function=begin)]
    whole = LaunchDescription(
        [
            PushLaunchConfigurations(),
            *inside,
            PopLaunchConfigurations(),
            OpaqueFunction(function=restore),
        ]
    )
    return whole


def _current_include() -> tuple[IncludeLaunchDescription | None, dict[str, Any]]:
    """The include that is loading this file, and the launch configurations before its own."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if frame.f_code is IncludeLaunchDescription.execute.__code__:
            return frame.f_locals["self"], dict(frame.f_locals["context"].launch_configurations)
    return None, {}
