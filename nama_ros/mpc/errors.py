"""What a user is told about a configuration."""

from __future__ import annotations


class ConfigError(ValueError):
    """A bad configuration. `key` is the parameter's dotted name, `place` its file and line."""

    def __init__(self, key: str, cause: str, place: str = "") -> None:
        super().__init__(key, cause, place)
        self.key = key
        self.cause = cause
        self.place = place

    def __str__(self) -> str:
        return ": ".join(part for part in (self.place, self.key, self.cause) if part)


class SlowBackendWarning(UserWarning):
    """A choice that the compiled kernel lacks, so the controller runs on NumPy."""
