"""Matrices in CSV, NumPy and MATLAB files. Nothing here can run code from a file."""

from __future__ import annotations

import io
import math
import re
import struct
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from nama_ros.config.files import MAX_FILE_BYTES, Unreadable, read_bytes, read_text
from nama_ros.config.matrix_text import MAX_NUMBERS
from nama_ros.config.tables import table_as_text
from nama_ros.mpc.arrays import Array

_FILE_NAME = re.compile(
    r"(?P<path>[^\n\0]*\.(?P<type>csv|tsv|txt|dat|npy|mat|npz|pkl|pickle|xlsx?|ods))(?::(?P<name>\w+))?",
    re.IGNORECASE,
)
_MAT_HEADER_BYTES = 128
_MAT_COMPRESSED = 15


def named_file(text: str, folder: Path) -> Path | None:
    """The file that `text` names, if it is a file's name and not a matrix."""
    match = _FILE_NAME.fullmatch(text.strip()) if len(text) < 4096 else None
    if match is None:
        return None
    path = Path(match["path"].replace("\\", "/"))
    return folder / (path.expanduser() if path.parts[0] == "~" else path)


def read_matrix_file(path: Path, text: str, variable: str) -> Array | str:
    """The array in a binary file, or a table's cells as matrix text.

    `variable` picks from a .mat file that holds several, unless `text` is "file.mat:name".
    """
    match = _FILE_NAME.fullmatch(text.strip())
    assert match
    kind = match["type"].lower()
    try:
        if kind == "mat":
            return _real(_read_mat(read_bytes(path), match["name"], variable))
        if match["name"]:
            raise Unreadable("only a .mat file has named variables")
        if kind == "npy":
            return _real(_read_npy(read_bytes(path)))
        if kind in ("csv", "tsv", "txt", "dat"):
            return table_as_text(read_text(path))
        raise Unreadable(f".{kind} files are not read; save the matrix as CSV, .npy or .mat")
    except Unreadable as error:
        raise Unreadable(f"{path}: {error}") from None


def _real(array: Any) -> Array:
    if array.dtype.kind not in "biuf":
        raise Unreadable(f"holds {array.dtype.name} values, not real numbers")
    # MATLAB has no numbers but 1 x 1 matrices.
    return np.array(array.reshape(()) if array.shape == (1, 1) else array, dtype=np.float64)


def _check_count(shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MAX_NUMBERS:
        raise Unreadable(f"holds {math.prod(shape)} numbers; the limit is {MAX_NUMBERS}")


def _read_npy(data: bytes) -> Any:
    npy, file = np.lib.format, io.BytesIO(data)
    try:
        first_version = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)
        _check_count(shape)
        if dtype.kind not in "biufc":
            raise Unreadable("holds no plain numbers; pickled objects are never loaded")
        return np.load(io.BytesIO(data), allow_pickle=False)
    except Unreadable:
        raise
    except Exception as error:  # a damaged header fails in many ways
        raise Unreadable(f"is not a whole .npy file ({str(error)[:100]})") from None


def _read_mat(data: bytes, chosen: str | None, variable: str) -> Any:
    from scipy.io import loadmat, whosmat  # slow to import, and seldom needed

    try:
        _check_unpacked_size(data)
        held = {name: (shape, kind) for name, shape, kind in whosmat(io.BytesIO(data))}
        name = chosen or (next(iter(held)) if len(held) == 1 else variable)
        if name not in held:
            names = ", ".join(list(held)[:20]) or "nothing"
            raise Unreadable(f"has no variable {name}; it holds {names}. Pick one as file.mat:name")
        shape, kind = held[name]
        _check_count(shape)
        if kind in ("cell", "struct", "object", "char", "function", "opaque"):
            raise Unreadable(f"{name} is a {kind}, not a matrix of numbers")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            array = loadmat(io.BytesIO(data), variable_names=[name])[name]
        return array.toarray() if hasattr(array, "toarray") else np.asarray(array)
    except Unreadable:
        raise
    except Exception as error:  # SciPy has no one exception for a damaged file
        cause = f"is not a .mat file of version 4 to 7 ({str(error)[:100]}); use save(..., '-v7')"
        raise Unreadable(cause) from None


def _check_unpacked_size(data: bytes) -> None:
    """A small compressed file can unpack to any size."""
    order = {b"IM": "<", b"MI": ">"}.get(data[_MAT_HEADER_BYTES - 2 : _MAT_HEADER_BYTES])
    at, room = _MAT_HEADER_BYTES, MAX_FILE_BYTES
    while order and at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind == _MAT_COMPRESSED:
            room -= len(zlib.decompressobj().decompress(data[at + 8 : at + 8 + size], room + 1))
        if room < 0:
            raise Unreadable(f"unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MiB")
        if size == 0:
            return
        at += 8 + size
