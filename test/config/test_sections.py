"""Files that several nodes share: which sections and keys are the controller's."""

import json
import sys

import pytest
from support.commands import finished, private_environment
from support.files import BODY, CLEAN, edited, load_text, section

from nama_ros.config import load_config
from nama_ros.config.node_names import controller_name, plant_rules, remap_rules
from nama_ros.mpc.errors import ConfigError

SEVEN = "horizon: 7"
PATTERNS = ["/**", "/*", "/*/*", "/a/**", "/**/mpc", "/*/mpc", "/a/mpc", "a/mpc", "/a/**/mpc"]
REMAPPINGS = [
    "",
    "-r __node:=mpc",
    "-r __ns:=/a --remap __name:=mpc -r __ns:=/b",
    "-r nama_controller:__ns:=/b -r other:__node:=x -r nama_controller:__node:=mpc -r mpc:__ns:=/a/b",
    "-r __node:=mpc2 -- -r __ns:=/b --ros-args -r __ns:=/a",
    "-r __ns:=/ab -r __node:=mpc",
]
ASK_ROS = """
import json, sys, rclpy
from rclpy.parameter import Parameter
rclpy.init()
seen = []
for remapping in sys.argv[2:]:
    arguments = ["--ros-args", *remapping.split(), "--params-file", sys.argv[1]]
    node = rclpy.create_node("nama_controller", cli_args=arguments)
    values = {key: each.value for key, each in node.handle.get_parameters(Parameter).items()}
    seen.append([node.get_fully_qualified_name(), values])
print("seen", json.dumps(seen, default=list))
"""


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("patterns", [PATTERNS, [*PATTERNS[::-1], "/a/mpc", "/*"]])
def test_names_and_sections_are_resolved_as_by_ros(tmp_path, patterns):
    pytest.importorskip("rclpy")
    # Each section sets a limit of its own, so the values tell which apply.
    text = "".join(section(each, f"constraints.c{k}.max: {k}.0\n") for k, each in enumerate(patterns))
    text += section("/**", BODY + "".join(f"constraints.c{k}.D: 1.0\n" for k in range(len(patterns))))
    (tmp_path / "all.yaml").write_text(text)
    with private_environment() as environment:
        command = [sys.executable, "-c", ASK_ROS, "all.yaml", *REMAPPINGS]
        seen = json.loads(finished(command, tmp_path, environment).rpartition("seen")[2])
    for remapping, (name, values) in zip(REMAPPINGS, seen, strict=True):
        assert controller_name(remap_rules(remapping.split())) == name
        ours = load_config(tmp_path / "all.yaml", node=name).parameters
        assert ours == load_config(values).parameters


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("text", "node", "horizon"),
    [
        (CLEAN + section("/left/nama_controller", SEVEN), "/right/nama_controller", 20),
        (CLEAN + section("/left/nama_controller", SEVEN), "/nama_controller", 20),
        (CLEAN + section("/left/nama_controller", SEVEN), None, 7),
        (CLEAN + section("/left/mpc", BODY.replace("20", "7")), "/right/mpc", 20),
        (CLEAN + section("/left/**", SEVEN), "/right/mpc", 20),
        (CLEAN + section("left_mpc", SEVEN), "/right_mpc", 20),
        (CLEAN + section("/nama_controller", SEVEN), "/right/nama_controller", 20),
        (CLEAN + section("nama_controller", SEVEN), "/right/nama_controller", 7),
        (CLEAN + section("mpc", SEVEN), "/nama_controller", 7),
        (CLEAN + section("nama_plant", BODY.replace("20", "7")), None, 20),
        (section("/nama_controller"), "/right/mpc", 20),
        (section("/robot/mpc"), "/nama_controller", 20),
        (section("/*"), "/right/nama_controller", 20),
        (section("/*/mpc") + section("/a/mpc", SEVEN), "/nama_controller", 7),
        (section("/left/mpc", SEVEN) + section("/*"), "/left/mpc", 7),
        (section("linear_plant") + section("mpc", SEVEN), None, 7),
        (section("/*") + section("mpc", SEVEN), "/nama_controller", 7),
        (section("/left/**", SEVEN) + CLEAN, None, 7),
        (section("linear_plant"), "/right/nama_controller", 20),
        (CLEAN + section("/**", SEVEN), None, 7),
        (CLEAN + "  ros__parameters:\n    horizon: 7\n", None, 7),
        (CLEAN + "a: {x: {ros__parameters: {}}}\na: {mpc: {ros__parameters: {horizon: 7}}}", None, 7),
    ],
    ids=lambda value: "" if isinstance(value, str) and "\n" in value else None,
)
def test_whose_section_it_is(tmp_path, text, node, horizon):
    assert load_text(tmp_path, text, node=node).problem.horizon == horizon


def test_another_robots_model_or_plant_is_never_taken(tmp_path):
    with pytest.raises(ConfigError, match="no model for /right/mpc, only for /left/mpc"):
        load_text(tmp_path, section("/left/mpc"), node="/right/mpc")
    text = CLEAN + section("/left/nama_plant", "simulation.steps: 3")
    for node, steps in (("/left/mpc", 3), ("/right/mpc", 10)):
        assert load_text(tmp_path, text, node=node).simulation.steps == steps


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (CLEAN + section("/b/nama_controller", SEVEN), "no section for /a/nama_controller"),
        (CLEAN + section("mpc", "cost.R: 1"), "mpc is taken for /a/nama_controller"),
        (CLEAN + "    frame_id: base\n", "frame_id is passed over .*ours is interface.frame_id"),
        (CLEAN + "    safe_input: 1\n" + section("cam", "fps: 3"), "ours is safety.safe_input"),
    ],
    ids=range(4),
)
def test_surprises_get_a_warning(tmp_path, text, warning):
    with pytest.warns(UserWarning, match=warning):
        assert load_text(tmp_path, text, node="/a/nama_controller").problem.horizon == 20


@pytest.mark.filterwarnings("error")
def test_a_nodes_own_section_wins_wherever_it_stands(tmp_path):
    text = section("/a/nama_controller", SEVEN) + CLEAN
    with pytest.warns(UserWarning, match=r":10: horizon: with --params-file, /\*\* overrides /a/"):
        assert load_text(tmp_path, text, node="/a/nama_controller").problem.horizon == 7


def test_other_nodes_keys_are_passed_over(tmp_path):
    others = """\
wheel_base: 2.7
wheel_base: 2.8
mode: auto
interface: can0
node_name: rover
reference_frame: map
model_id: 3
controller: {kp: 1, type: pid}
camera: {frame_id: lens, fps: [1, 2.5]}
"""
    text = CLEAN + section("/**", others + "model: waffle") + section("cam", "fps: 1\nfps: 2")
    clean = load_text(tmp_path, CLEAN).parameters
    assert load_text(tmp_path, text).parameters == clean
    assert load_text(tmp_path, section("/**", BODY + others)).parameters == clean


@pytest.mark.parametrize(
    "line",
    [
        *("horizn: 5", "Horizon: 5", "use_simtime: true", "cost_R: 1", "safety/safe_input: 1"),
        *("cots.Q: 1", "slover.deadline: 1", "safty.safe_inpt: 1", "safety.timeout: 1"),
        *("constraint.lane.max: 1", "limits.input.max: 1", "input.max: 1", "safe_input: 1"),
    ],
)
def test_a_misspelt_or_misplaced_key_is_still_refused(tmp_path, line):
    with pytest.raises(ConfigError, match=r"plant\.yaml:19: .*unknown key"):
        load_text(tmp_path, f"{CLEAN}    wheel_base: 2.7\n    {line}\n")


def test_only_shared_sections_may_hold_other_keys(tmp_path):
    for text in (BODY + "wheel_base: 2.7", section("nama_controller", BODY + "wheel_base: 2.7")):
        with pytest.raises(ConfigError, match="wheel_base: unknown key"):
            load_text(tmp_path, text)
    with pytest.raises(ConfigError, match=":18: /a/nama_controller: needs ros__parameters"):
        load_text(tmp_path, CLEAN + "/a/nama_controller:\n  horizon: 7\n")


def test_a_renamed_controllers_plant_keeps_its_name_and_finds_the_statistics():
    assert plant_rules(["a:=b"]) == ["a:=b"]
    first, *_, last = plant_rules(["__node:=mpc"])
    assert (first, last) == ("__node:=nama_plant", "nama_controller/statistics:=mpc/statistics")


def test_substitutions_are_filled_in_only_where_asked(tmp_path):
    text = edited("dt", "$(dt)") + "    model.state_names: $(names)\n    cost.QN: [$(dt), 2]\n"
    known = {"$(dt)": "0.5", "$(names)": "[p, q]"}
    config = load_text(tmp_path, text + section("cam", "fps: $(unknown)"), substitute=known.get)
    assert (config.problem.dt, config.problem.state_names) == (0.5, ("p", "q"))
    assert config.parameters["cost.QN"] == [0.5, 2]
    with pytest.raises(ConfigError, match=r":4: model.dt: \$\(dt\) is empty"):
        load_text(tmp_path, text, substitute=lambda _: "")
    with pytest.raises(ConfigError, match=r":4: model.dt: .*only the launch files fill in"):
        load_text(tmp_path, text)
