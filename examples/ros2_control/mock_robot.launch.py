"""A controller manager on mock hardware, with the controllers that the three examples command."""

from pathlib import Path

from launch_ros.actions import Node

from launch import LaunchDescription

HERE = Path(__file__).resolve().parent
CONTROLLERS = (
    "joint_state_broadcaster",
    "position_controller",
    "velocity_controller",
    "diff_drive_controller",
)


def generate_launch_description() -> LaunchDescription:
    description = {"robot_description": (HERE / "robot.urdf").read_text()}
    settings = str(HERE / "controllers.yaml")
    spawned = [*CONTROLLERS, "--param-file", settings]
    return LaunchDescription(
        [
            Node(
                package="robot_state_publisher",
                executable="robot_state_publisher",
                parameters=[description],
            ),
            Node(package="controller_manager", executable="ros2_control_node", parameters=[settings]),
            Node(package="controller_manager", executable="spawner", arguments=spawned),
        ]
    )
