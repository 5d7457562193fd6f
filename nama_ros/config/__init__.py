"""Parameter files, as people type them -> a Problem and its settings."""

from nama_ros.config import schema
from nama_ros.config.loading import load_config
from nama_ros.config.settings import Config
from nama_ros.config.shipped import shipped_path
from nama_ros.config.writing import write_parameter_file

__all__ = ["Config", "load_config", "schema", "shipped_path", "write_parameter_file"]
