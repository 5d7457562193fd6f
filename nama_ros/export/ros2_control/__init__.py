"""An export as an ament package, with a ros2_control plug-in around its C."""

from nama_ros.export.ros2_control.files import Package

__all__ = ["Package"]
