"""Writes an export's files, and never over anyone else's."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

from nama_ros.mpc.errors import ConfigError

# Every file that is written says this near its start.
MARK = "by `nama export`"
_MARK_WITHIN = 400  # bytes


def write_files(folder: Path, files: Mapping[str, str]) -> None:
    """`files` holds each text by its relative path. If one is in the way, nothing is written."""
    if folder.exists() and not folder.is_dir():
        raise ConfigError("", "is a file, not a folder", str(folder))
    for path in (folder / name for name in files):
        if os.path.lexists(path) and not is_exported(path):
            cause = f"is in the way, and was not written {MARK}; move it, or choose another folder"
            raise ConfigError("", cause, str(path))
    for name, text in files.items():
        _replace(folder / name, text.encode("utf-8"))


def is_exported(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        return MARK.encode() in file.read(_MARK_WITHIN)


def _replace(path: Path, content: bytes) -> None:
    """Whole or not at all. A file that stays the same keeps its time, and is not built again."""
    if path.exists() and path.read_bytes() == content:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
