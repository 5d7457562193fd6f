"""Launch substitutions, such as `$(var n)`, in the values that the controller takes.

Filling in the whole text, as launch_ros does, would fail on a comment or on another node's section.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from nama_ros.config import yaml_tree
from nama_ros.mpc.errors import ConfigError

_START = "$("


@dataclass(frozen=True)
class Substitutions:
    """`perform` fills in one text, or raises ValueError. Without it, text stays as written."""

    perform: Callable[[str], str] | None

    def in_text(self, text: str) -> str:
        return self.perform(text) if self.perform and _START in text else text

    def in_value(self, written: Any) -> Any:
        if self.perform is None or _START not in str(written):
            return written
        if isinstance(written, list):
            return [self.in_value(each) for each in written]
        if not isinstance(written, str):
            return written
        filled = self.in_text(written)
        if not filled.strip():  # a limit that was forgotten must not quietly become no limit
            raise ValueError(f"{written} is empty; give it a value, or [] for the default")
        return _as_list(filled) if written.startswith(_START) and filled.startswith("[") else filled

    def hint(self, written: Any) -> str:
        """To add to an error about this value."""
        text = written.text if isinstance(written, yaml_tree.InlineList) else written
        if self.perform is None and isinstance(text, str) and _START in text:
            return f"; only the launch files fill in {_START}...)"
        return ""


def _as_list(text: str) -> Any:
    try:
        return yaml_tree.parse(text, "")
    except ConfigError:
        return text  # MATLAB's or NumPy's brackets
