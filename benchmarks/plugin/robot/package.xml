<?xml version="1.0"?>
<package format="3">
  <name>test_robot</name>
  <version>0.1.0</version>
  <description>An arm with dynamics, and a meter, for the tests of an exported plug-in.</description>
  <maintainer email="maintainers@example.org">The nama_ros maintainers</maintainer>
  <license>Apache-2.0</license>
  <buildtool_depend>ament_cmake</buildtool_depend>
  <depend>controller_interface</depend>
  <depend>pluginlib</depend>
  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
