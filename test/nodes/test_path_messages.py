"""Paths are read and written as bytes. rclpy's own serialisation is the judge."""

import math

import numpy as np
import pytest
from nav_msgs.msg import Path
from rclpy.serialization import deserialize_message, serialize_message
from support.ros import path_of, pose_at

from nama_ros.control import BadMessage
from nama_ros.nodes.messages.paths import PathCodec, PoseCodec, serialised_path

ROWS = np.array([[0, 0, 0.1], [1, 0, -3], [1, 2, 0], [4, 2, 2]])


def read(message):
    return (PathCodec if isinstance(message, Path) else PoseCodec)("").read(message).values


@pytest.mark.parametrize("frame", ["abcdefghi"[:length] for length in range(9)] + ["über/map"])
def test_frames_of_any_length_are_read_and_written(frame):
    message = path_of(ROWS, frame)
    message.poses[1].header.frame_id = frame
    path = read(message)
    assert (path.frame, path.points.tolist()) == (frame, [0, 1, 1 + 2j, 4 + 2j])
    assert np.exp(1j * path.yaws) == pytest.approx(np.exp(1j * ROWS[:, 2]))
    goal = read(pose_at(1, 2, 3, frame))
    assert (goal.frame, goal.goal, goal.final_yaw) == (frame, 1 + 2j, pytest.approx(3))

    written = deserialize_message(serialised_path(ROWS, 2.5, frame), Path)
    assert [each.pose for each in written.poses] == [each.pose for each in message.poses]
    assert {each.header.frame_id for each in (written, *written.poses)} == {frame}
    assert written.header.stamp.nanosec == 500_000_000


@pytest.mark.parametrize(
    "frames", [["map"] * 4, ["", "map", "map", "map"], ["map", "map", "map", ""]]
)
def test_poses_may_name_the_frame_or_not(frames):
    poses = [pose_at(*row, frame) for row, frame in zip(ROWS, frames, strict=True)]
    path = read(Path(poses=poses))
    assert (path.frame, path.points.tolist()) == ("map", [0, 1, 1 + 2j, 4 + 2j])


def test_default_and_zero_quaternions_are_no_headings_in_a_path():
    message = path_of(ROWS[:, :2], "map")
    message.poses[1].pose.orientation.w = 0.0
    assert (read(message).yaws, read(message).final_yaw) == (None, None)
    message.poses[-1] = pose_at(4, 2, 1.0)
    assert (read(message).yaws, read(message).final_yaw) == (None, pytest.approx(1))


def test_a_simulated_paths_yaws_of_zero_stay_headings():
    codec = PathCodec("")
    path = codec.read_serialised(codec.write([[0, 0, 0], [-1, 0, 0], [-2, 0, 0]], 1.0)).values
    assert path.yaws == pytest.approx([0, 0, 0])


def test_a_goals_default_quaternion_is_a_yaw_and_a_zero_one_is_none():
    goal = pose_at(1, 1)
    assert read(goal).final_yaw == 0
    goal.pose.orientation.w = 0.0
    assert read(goal).final_yaw is None


def test_the_frame_may_be_named_by_the_poses_alone_but_only_one():
    message = Path(poses=[pose_at(0, 0, frame="/map"), pose_at(1, 0, frame="map")])
    assert read(message).frame == "map"
    message.header.frame_id = "odom"
    with pytest.raises(BadMessage, match="both 'map' and 'odom'"):
        read(message)


def test_what_cannot_be_read_is_refused():
    with pytest.raises(BadMessage, match="orientation of point 2"):
        read(path_of([(0, 0, 0), (1, 0, math.nan)], "map"))
    whole = serialize_message(path_of(ROWS, "map"))
    for length in range(0, len(whole) - 8, 7):
        with pytest.raises(BadMessage, match="cut short"):
            PathCodec("").read_serialised(whole[:length])
    assert read(Path()).is_empty
