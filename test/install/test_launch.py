"""The launch files, through the real `ros2 launch`, in a colcon workspace."""

import re
import shutil

import pytest

pytest.importorskip("launch_ros", reason="needs a ROS 2 installation, with launch_ros")
if not shutil.which("ros2"):
    pytest.skip("needs the ros2 command", allow_module_level=True)

from support.commands import Running, finished, is_alive
from support.scenarios import changed, written

LAUNCH = ["ros2", "launch", "nama_ros"]
ECHO_A_COMMAND = [
    "ros2",
    "topic",
    "echo",
    "--once",
    "--no-daemon",
    "/nama_controller/statistics",
    "std_msgs/msg/Float64MultiArray",
]
# Nested lists, whole numbers among floats, a matrix in a file and a node's name: rcl takes none.
AS_TYPED = """
my_controller:
  ros__parameters:
    model: {dt: 0.1, A: [[1, 0.1], [0, 1]], B: B.csv}
    horizon: 10
    cost: {Q: [1, 0.5], R: 1e-1}
"""


def started(output):
    return [int(pid) for pid in re.findall(r"process started with pid \[(\d+)\]", output)]


def test_the_aircraft_flies_and_the_launch_ends(workspace, tmp_path):
    output = finished([*LAUNCH, "aircraft.launch.py"], tmp_path, workspace.environment)
    assert "80 of 0.05 s\n" in output
    assert float(re.search(r"pitch +100 +0 +(\S+)", output)[1]) == pytest.approx(-0.152, abs=0.05)
    assert output.count("process has finished cleanly") == 2
    assert not any(map(is_alive, started(output)))


@pytest.mark.parametrize("name", ["diff_drive", "car", "arm"])
def test_each_robot_has_a_launch_file_that_finds_its_mujoco_model(name, workspace, tmp_path):
    pytest.importorskip("mujoco")
    command = [*LAUNCH, f"{name}.launch.py", "use_sim_time:=true"]
    with Running(command, tmp_path, workspace.environment) as launch:
        launch.wait_for("active:")
        finished(ECHO_A_COMMAND, tmp_path, workspace.environment)
        launch.press_ctrl_c()
        launch.wait()
    assert re.search(r"solves +\d+ solved", launch.output), launch.output


def test_the_arguments_reach_the_nodes_and_rviz(workspace, tmp_path):
    # A package of this name, whose executable tells what it was given.
    for file, text in [
        ("share/ament_index/resource_index/packages/rviz2", ""),
        ("lib/rviz2/rviz2", '#!/bin/sh\necho "given $*"; grep -c MarkerArray "$2"'),
    ]:
        (tmp_path / file).parent.mkdir(parents=True)
        (tmp_path / file).write_text(text)
        (tmp_path / file).chmod(0o755)
    environment = workspace.environment
    environment["AMENT_PREFIX_PATH"] = f"{tmp_path}:{environment['AMENT_PREFIX_PATH']}"
    config = written(changed("mass_chain", {"simulation.steps": 3}), tmp_path)
    arguments = [f"config:={config}", "namespace:=chain", "use_sim_time:=true", "rviz:=true"]
    output = finished([*LAUNCH, "mass_chain.launch.py", *arguments], tmp_path, environment)
    assert "3 solved" in output
    assert "[chain.nama_controller]" in output
    assert re.search(r"given -d \S+/mass_chain.rviz .*__ns:=/chain.*\n.*\] 1\n", output)


def test_the_controller_takes_a_file_as_typed_and_answers_the_ros2_tools(workspace, tmp_path):
    (tmp_path / "my robot.yaml").write_text(AS_TYPED, encoding="utf-16", newline="\r\n")
    (tmp_path / "B.csv").write_text("0.005\n0.1\n")

    def ros2(verb, action, *rest):
        command = ["ros2", verb, action, "--no-daemon", "--spin-time=3", "/nama_controller", *rest]
        return finished(command, tmp_path, workspace.environment)

    command = [*LAUNCH, "controller.launch.py", "config:=my robot.yaml", "use_sim_time:=true"]
    with Running(command, tmp_path, workspace.environment) as launch:
        launch.wait_for("active: 2 states")
        assert "True" in ros2("param", "get", "use_sim_time")
        assert "successful" in ros2("param", "set", "horizon", "15")
        assert "successful" in ros2("lifecycle", "set", "deactivate")
        launch.press_ctrl_c()
        assert launch.wait() == 0
    assert len(started(launch.output)) == 1
    assert "Traceback" not in launch.output


def test_a_bad_file_starts_nothing(workspace, tmp_path):
    (tmp_path / "bad.yaml").write_text(AS_TYPED.replace("horizon", "horizn"))
    (tmp_path / "B.csv").write_text("0.005\n0.1\n")
    command = [*LAUNCH, "controller.launch.py", "config:=bad.yaml"]
    with Running(command, tmp_path, workspace.environment) as launch:
        assert launch.wait() != 0
    assert "bad.yaml:5: horizn" in launch.output
    assert not started(launch.output)
