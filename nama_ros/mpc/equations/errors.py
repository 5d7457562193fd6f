"""What a user is told about an equation."""

from __future__ import annotations

from typing import Any

from nama_ros.mpc.errors import ConfigError

EQUATIONS_KEY = "model.equations"


class EquationError(ConfigError):
    """`line` counts from 1 within the text that `key` holds. It is None where no line is at fault."""

    def __init__(self, key: str, cause: str, line: int | None = None) -> None:
        super().__init__(key, cause)
        self.line = line

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.key, self.cause, self.line), self.__dict__
