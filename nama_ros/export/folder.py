"""Writes an export's files, and never over anyone else's."""

from __future__ import annotations

import os
import re
import zlib
from collections.abc import Mapping
from pathlib import Path

from nama_ros.mpc.errors import ConfigError

# Every file that is written says this near its start.
MARK = "by `nama export`"
_MARK_WITHIN = 400  # bytes
# A file that says this is given a checksum, and is replaced only while that holds.
_EDITABLE = f"{MARK}; yours to edit".encode()


def write_files(folder: Path, files: Mapping[str, str]) -> list[str]:
    """`files` holds each text by its relative path. Returns those that were left to the user.

    If any other is in the way, nothing is written.
    """
    if folder.exists() and not folder.is_dir():
        raise ConfigError("", "is a file, not a folder", str(folder))
    contents, kept = {name: text.encode("utf-8") for name, text in files.items()}, []
    for name, content in contents.items():
        if not os.path.lexists(folder / name) or _is_exported(folder / name):
            continue
        if _EDITABLE not in content[:_MARK_WITHIN]:
            cause = f"is in the way, and was not written {MARK}; move it, or choose another folder"
            raise ConfigError("", cause, str(folder / name))
        kept.append(name)
    for name in contents.keys() - kept:
        _replace(folder / name, _with_checksum(contents[name]))
    return kept


def _is_exported(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    content = path.read_bytes().replace(b"\r\n", b"\n")
    if _EDITABLE not in content[:_MARK_WITHIN]:
        return MARK.encode() in content[:_MARK_WITHIN]
    return content == _with_checksum(re.sub(rb" \(checksum \w+\)", b"", content, count=1))


def _with_checksum(content: bytes) -> bytes:
    if _EDITABLE not in content[:_MARK_WITHIN]:
        return content
    return content.replace(_EDITABLE, b"%s (checksum %08x)" % (_EDITABLE, zlib.crc32(content)), 1)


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
