"""The controller alone, for your own plant: config:=FILE."""

from nama_ros.nodes.launching import describe


def generate_launch_description():
    return describe(default_config=None, plant=False)
