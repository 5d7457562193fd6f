"""Python's values, written as C."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np

WIDTH = 100


def number(value: Any) -> str:
    """It reads back as the very same number."""
    if isinstance(value, (bool, int, np.bool_, np.integer)):
        return str(int(value))
    if math.isnan(value):
        return "NAN"
    return repr(float(value)).replace("inf", "INFINITY")


def string(text: str) -> str:
    """In UTF-8, with no character that could end it, or form a trigraph."""
    encoded = text.encode("utf-8", "surrogatepass")
    parts = (chr(b) if 32 <= b < 127 and chr(b) not in '"\\?' else f"\\{b:03o}" for b in encoded)
    return f'"{"".join(parts)}"'


def braces(items: Iterable[str]) -> str:
    """An initialiser. Each item stays whole, on a line of its own where it is long."""
    items = list(items)
    if sum(len(each) + 2 for each in items) < WIDTH / 2 and "\n" not in "".join(items):
        return "{" + ", ".join(items) + "}"
    lines = [""]
    for item in items:
        if lines[-1] and ("\n" in lines[-1] + item or len(lines[-1] + item) > WIDTH - 6):
            lines.append("")
        lines[-1] += f"{item}, "
    return "{\n" + textwrap.indent("\n".join(map(str.rstrip, lines)), "    ") + "\n}"


def numbers(values: Any) -> str:
    return braces(map(number, np.ravel(values)))


def struct(**members: Any) -> str:
    """A member is C already, or a number."""
    return braces(
        f".{name} = {value if isinstance(value, str) else number(value)}"
        for name, value in members.items()
    )


class Constants:
    """Constant arrays, each defined once. Every method returns the name of its array."""

    def __init__(self) -> None:
        self._names: dict[tuple[str, str], str] = {}
        self.bytes = 0  # on a 64-bit target

    def doubles(self, label: str, values: Any) -> str:
        """An empty array still has an address."""
        flat = np.ravel(values).astype(float) if np.size(values) else np.zeros(1)
        return self.array("double", label, numbers(flat), 8 * flat.size)

    def ints(self, label: str, values: Any) -> str:
        flat = np.ravel(values).astype(int) if np.size(values) else np.zeros(1, int)
        return self.array("int", label, numbers(flat), 4 * flat.size)

    def int_structs(self, kind: str, label: str, rows: Any) -> str:
        rows = rows if len(rows) else np.zeros((1, rows.shape[1]), int)
        return self.array(kind, label, braces(map(numbers, rows)), 4 * rows.size)

    def array(self, kind: str, label: str, initialiser: str, size: int) -> str:
        if (kind, initialiser) not in self._names:
            self._names[kind, initialiser] = f"data{len(self._names)}_{label}"
            self.bytes += size
        return self._names[kind, initialiser]

    def definitions(self) -> str:
        return "\n".join(
            f"static const {kind} {name}[] = {initialiser};"
            for (kind, initialiser), name in self._names.items()
        )
