"""The files of the package."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path

import yaml

from nama_ros.export import c_text, names
from nama_ros.export.folder import MARK
from nama_ros.export.ros2_control import values
from nama_ros.export.ros2_control.wiring import Wiring
from nama_ros.export.sources import Export
from nama_ros.mpc.errors import ConfigError

TEMPLATE = Path(__file__).with_name("package")
_SUPPORT = Path(__file__).with_name("support.c")
_HASH = "# {}\n"
_COMMENTS = {".xml": '<?xml version="1.0"?>\n<!-- {} -->\n', ".txt": _HASH, ".yaml": _HASH}
_EDITABLE = "config/controllers.yaml", "package.xml"
_CYCLES_IN_A_PERIOD = 20  # the most that a suggested update rate has


class Package:
    """It may raise ConfigError."""

    def __init__(self, export: Export) -> None:
        if not re.fullmatch(r"[a-z][a-z0-9]*(_[a-z0-9]+)*", export.name):
            rule = "must be lower-case words between single underscores, as a ROS package's name is"
            raise ConfigError("--name", f"{rule}; not {export.name!r}")
        self.name = f"{export.name}_controller"
        self._export = export
        self._wiring = Wiring(export.config)
        self._settings = values.settings(export.config)

    def files(self) -> dict[str, str]:
        """Each text by its path in the package."""
        files = {
            self._named(path.relative_to(TEMPLATE).as_posix()): self._named(path.read_text("utf-8"))
            for path in sorted(TEMPLATE.rglob("*.*"))
        }
        files["src/configuration.hpp"] = self._configured(files["src/configuration.hpp"])
        files["config/controllers.yaml"] = "\n".join(self._controllers_file()) + "\n"
        marked = {name: _notice(name) + text for name, text in files.items()}
        return marked | {f"src/{name}": text for name, text in self._export.library(_SUPPORT).items()}

    def summary(self) -> Iterator[str]:
        wiring = self._wiring
        yield f"Type        {self.name}/MpcController, at {self._update_rate()} Hz or a multiple"
        yield f"Reads       {', '.join(wiring.states)}"
        yield f"Writes      {', '.join(wiring.commands)}"
        yield f"References  {', '.join(wiring.references)}: on ~/reference, or chained"
        yield "Build it with colcon, and start from config/controllers.yaml."

    def _named(self, text: str) -> str:
        return names.with_name(text, self._export.name)

    def _configured(self, header: str) -> str:
        """The values hold the user's own text, so nothing may be replaced in them."""
        start, middle, end = re.split(r"/\* @\w+ \*/", header)
        definitions = "\n".join(values.definitions(self._export.config, self._wiring))
        settings = "".join(
            f"\n        {{{c_text.string(key)}, {{{', '.join(map(c_text.number, numbers))}}}}},"
            for key, numbers in self._settings.items()
        )
        return f"{start}{definitions}{middle}{settings}\n    {end}"

    def _update_rate(self) -> int:
        """The least whole rate at which a period is a whole number of updates."""
        rate = 1 / self._export.config.problem.dt
        for cycles in range(1, _CYCLES_IN_A_PERIOD):
            if math.isclose(cycles * rate, round(cycles * rate), rel_tol=1e-4):
                return round(cycles * rate)
        return math.ceil(_CYCLES_IN_A_PERIOD * rate)

    def _controllers_file(self) -> Iterator[str]:
        def quoted(value: object) -> str:
            return json.dumps(value, ensure_ascii=False)

        yield "controller_manager:\n  ros__parameters:"
        yield f"    update_rate: {self._update_rate()}  # Hz; any multiple serves"
        yield f"    {self.name}:\n      type: {self.name}/MpcController\n"
        yield f"{self.name}:\n  ros__parameters:"
        yield "    is_async: false"
        yield "    # The values that were exported. One that is set here overrules a new export."
        yield f"    # interface.state_interfaces: {quoted(self._wiring.states)}"
        yield f"    # interface.command_interfaces: {quoted(self._wiring.commands)}"
        for key, numbers in self._settings.items():
            listed = yaml.safe_dump(numbers, default_flow_style=True, width=math.inf).strip()
            value = listed if len(numbers) > 1 else listed.strip("[]") or "riccati"
            yield f"    # {key}: {value}"


def _notice(name: str) -> str:
    rest = "; yours to edit." if name in _EDITABLE else ". To change it, export again."
    return _COMMENTS.get(Path(name).suffix, "/* {} */\n").format(f"Written {MARK}{rest}")
