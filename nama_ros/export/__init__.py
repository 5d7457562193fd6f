"""A configuration as plain C: the kernel's own sources, its data, and a small interface."""

from nama_ros.export.folder import write_files
from nama_ros.export.sources import Export

__all__ = ["Export", "write_files"]
