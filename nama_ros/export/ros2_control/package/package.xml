<package format="3">
  <name>exported_controller</name>
  <version>0.1.0</version>
  <description>An MPC controller for ros2_control.</description>
  <maintainer email="maintainers@example.org">The nama_ros maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>

  <depend>controller_interface</depend>
  <depend>diagnostic_msgs</depend>
  <depend>pluginlib</depend>
  <depend>rclcpp_lifecycle</depend>
  <depend>std_msgs</depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
