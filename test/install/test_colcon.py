import ast
import sys
from xml.etree import ElementTree

import pytest
from support.commands import ROOT, Running, finished

ROSDEP_PREFIXED = {"matplotlib", "numpy", "scipy", "tqdm", "yaml"}


def test_the_workspace_has_what_ros_looks_for(workspace):
    share = workspace.prefix / "share"
    assert (share / "ament_index/resource_index/packages/nama_ros").exists()
    for folder, pattern in (("config", "*.*"), ("launch", "*.launch.py"), ("rviz", "*.rviz")):
        installed = {each.name for each in (share / "nama_ros" / folder).iterdir()}
        assert installed == {each.name for each in (ROOT / folder).glob(pattern)}
    executables = {each.name for each in (workspace.prefix / "lib/nama_ros").iterdir()}
    assert executables == {
        "nama_controller",
        "plant",
        "aircraft_plant",
        "mass_chain_plant",
        "linear_plant",
    }


def test_the_installed_package_has_its_own_kernel_and_configurations(workspace, tmp_path):
    script = """
import sys, nama_ros
config = nama_ros.load_config("mass_chain")
assert nama_ros.Controller(config.problem).backend == "kernel"
print(*config.files, *(each.__file__ for name, each in sys.modules.items() if "._kernel_" in name))
"""
    files = finished([sys.executable, "-c", script], tmp_path, workspace.environment).split()
    assert len(files) >= 2
    assert all(file.startswith(str(workspace.prefix)) for file in files)


def test_the_installed_package_has_the_sources_that_an_export_needs(workspace, tmp_path):
    command = [workspace.prefix / "bin/nama", "export", "aircraft", ".", "--name=plane"]
    finished(command, tmp_path, workspace.environment)
    finished(["cc", "-fsyntax-only", "plane.c", "plane_example.c"], tmp_path, workspace.environment)


def test_the_executables_close_the_loop_from_a_params_file(workspace, tmp_path):
    pytest.importorskip("rclpy")
    executables = workspace.prefix / "lib/nama_ros"
    file = workspace.prefix / "share/nama_ros/config/aircraft.yaml"
    controller = [executables / "nama_controller", "--ros-args", "--params-file", file]
    plant = [executables / "aircraft_plant", "--ros-args", "-p", "simulation.steps:=5"]
    with Running(controller, tmp_path, workspace.environment):
        output = finished(plant, tmp_path, workspace.environment)
    assert "5 of 0.05 s\n" in output


def test_nama_run_is_not_misled_by_a_checkout_in_the_working_folder(workspace, tmp_path):
    pytest.importorskip("rclpy")
    (tmp_path / "nama_ros").mkdir()
    (tmp_path / "nama_ros" / "__init__.py").touch()
    command = [workspace.prefix / "bin/nama", "run", "aircraft", "--steps=5"]
    assert "5 of 0.05 s\n" in finished(command, tmp_path, workspace.environment)


def test_setup_runs_as_a_link_in_another_folder_as_for_a_symlink_install(tmp_path):
    for name in ("setup.py", "nama_ros"):
        (tmp_path / name).symlink_to(ROOT / name)
    version = ElementTree.parse(ROOT / "package.xml").findtext("version")
    assert version in finished([sys.executable, "setup.py", "--version"], tmp_path).split()


def test_package_xml_lists_all_that_is_imported():
    imported = set()
    for file in (ROOT / "nama_ros").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {each.name.split(".")[0] for each in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.split(".")[0])
    # MuJoCo is optional, and comes from pip.
    needed = imported - sys.stdlib_module_names - {"nama_ros", "mujoco"}
    needed = {"tf2_ros_py" if name == "tf2_ros" else name for name in needed}
    entries = ElementTree.parse(ROOT / "package.xml").getroot()
    listed = {each.text for each in entries if each.tag in ("depend", "exec_depend")}
    assert {f"python3-{name}" if name in ROSDEP_PREFIXED else name for name in needed} <= listed
