"""Follows docs/tutorial.md: its files are written, and its commands are run."""

import re
import shlex
import shutil

import pytest
from support.commands import NAMA, ROOT, Running, checkout_environment, finished, private_environment

from nama_ros.cli.main import main

BLOCKS = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text(), re.DOTALL)
COMMANDS = [shlex.split(line) for kind, text in BLOCKS if kind == "sh" for line in text.splitlines()]
ALONE = next(command for command in COMMANDS if "--no-plant" in command)


def final_angle(summary):
    return float(re.search(r"final state +(\S+)", summary)[1])


def test_its_nama_commands_do_what_it_says(tmp_path, monkeypatch, capfd):
    pytest.importorskip("rclpy")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", checkout_environment()["PYTHONPATH"])
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path))
    angles = []
    for kind, text in BLOCKS:
        if kind == "yaml":
            with (tmp_path / "motor.yaml").open("w" if text.startswith("/**") else "a") as file:
                file.write(text)
        elif text.startswith("nama ") and "--no-plant" not in text:
            assert main(shlex.split(text)[1:]) == 0
            if "final state" in (output := capfd.readouterr().out):
                angles.append(final_angle(output))
    ideal, loaded, observed, on_ros = angles
    assert [ideal, observed, on_ros] == pytest.approx([2, 2, 2], abs=0.005)
    assert loaded < 1.98
    assert (tmp_path / "motor.png").exists()
    assert (tmp_path / "motor.csv").exists()


@pytest.mark.skipif(not shutil.which("ros2"), reason="needs the ros2 command")
def test_its_ros2_commands_reach_the_controller(tmp_path):
    (tmp_path / "motor.yaml").write_text("".join(text for kind, text in BLOCKS if kind == "yaml"))
    with private_environment() as environment, Running([*NAMA, *ALONE[1:]], tmp_path, environment):
        try:
            output = "".join(
                finished(each, tmp_path, environment) for each in COMMANDS if each[0] == "ros2"
            )
        finally:
            finished(["ros2", "daemon", "stop"], tmp_path, environment)
    assert "data:\n- 0.0" in output
    assert "Set parameter successful" in output
