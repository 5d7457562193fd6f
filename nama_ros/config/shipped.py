"""The configurations that come with the package."""

from __future__ import annotations

from pathlib import Path


def shipped_path(relative: str = "") -> Path:
    """A file of the source tree's `config/` folder, wherever that was installed."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "shipped"
    return (installed if installed.is_dir() else package.parent / "config") / relative


def shipped_names() -> list[str]:
    return sorted(path.stem for path in shipped_path().glob("*.yaml"))
