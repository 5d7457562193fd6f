"""Follows docs/tutorial.md: its files are written, and its commands are run."""

import re
import shlex
import shutil

import pytest
from support.commands import NAMA, ROOT, Running, checkout_environment, finished, private_environment

from nama_ros.cli.main import main

MOTOR, ROVER = (
    re.findall(r"```(\w+)\n(.*?)```", part, re.DOTALL)
    for part in (ROOT / "docs" / "tutorial.md").read_text().split("\n# ")
)
needs_ros2 = pytest.mark.skipif(not shutil.which("ros2"), reason="needs the ros2 command")


def figure(pattern, summary):
    return float(re.search(pattern + r" +(\S+)", summary)[1])


@pytest.fixture
def summaries(tmp_path, monkeypatch, capfd):
    """Writes a part's file and runs its commands, but for the controller alone."""
    pytest.importorskip("rclpy")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", checkout_environment()["PYTHONPATH"])
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path))

    def follow(blocks, name):
        for kind, text in blocks:
            if kind == "yaml":
                with (tmp_path / name).open("w" if text.startswith("/**") else "a") as file:
                    file.write(text)
            elif text.startswith("nama ") and "--no-plant" not in text:
                assert main(shlex.split(text)[1:]) == 0
                if "final state" in (output := capfd.readouterr().out):
                    yield output

    return follow


def output_of_ros2_commands(blocks, file):
    file.write_text("".join(text for kind, text in blocks if kind == "yaml"))
    commands = [shlex.split(x) for kind, text in blocks if kind == "sh" for x in text.splitlines()]
    alone = next(command for command in commands if "--no-plant" in command)
    with private_environment() as environment, Running([*NAMA, *alone[1:]], file.parent, environment):
        try:
            return "".join(finished(x, file.parent, environment) for x in commands if x[0] == "ros2")
        finally:
            finished(["ros2", "daemon", "stop"], file.parent, environment)


def test_the_motors_nama_commands_do_what_it_says(summaries, tmp_path):
    angles = [figure("final state", each) for each in summaries(MOTOR, "motor.yaml")]
    ideal, loaded, observed, on_ros = angles
    assert [ideal, observed, on_ros] == pytest.approx([2, 2, 2], abs=0.005)
    assert loaded < 1.98
    assert (tmp_path / "motor.png").exists()
    assert (tmp_path / "motor.csv").exists()


@needs_ros2
def test_the_motors_ros2_commands_reach_the_controller(tmp_path):
    output = output_of_ros2_commands(MOTOR, tmp_path / "motor.yaml")
    assert "data:\n- 0.0" in output
    assert "Set parameter successful" in output


def test_the_rovers_nama_commands_do_what_it_says(summaries, tmp_path):
    simulated, on_ros = summaries(ROVER, "rover.yaml")
    for summary in simulated, on_ros:
        assert figure("m, worst", summary) < 0.05
        assert figure("from the goal", summary) < 0.01
        assert "at rest since" in summary
    assert (tmp_path / "rover.png").exists()


@needs_ros2
def test_the_rovers_ros2_commands_see_it_arrive(tmp_path):
    assert "data: true" in output_of_ros2_commands(ROVER, tmp_path / "rover.yaml")
