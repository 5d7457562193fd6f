<?xml version="1.0"?>
<!-- Two wheels, an elbow and a turntable, on mock hardware that does at once what it is told. -->
<robot name="mock_robot">
  <link name="base_link"/>
  <link name="forearm"/>
  <link name="platter"/>
  <link name="left_tyre"/>
  <link name="right_tyre"/>

  <joint name="elbow" type="revolute">
    <parent link="base_link"/>
    <child link="forearm"/>
    <axis xyz="0 1 0"/>
    <limit lower="-3" upper="3" velocity="2" effort="10"/>
  </joint>
  <joint name="turntable" type="continuous">
    <parent link="base_link"/>
    <child link="platter"/>
    <axis xyz="0 0 1"/>
  </joint>
  <joint name="left_wheel" type="continuous">
    <parent link="base_link"/>
    <child link="left_tyre"/>
    <origin xyz="0 0.2 0"/>
    <axis xyz="0 1 0"/>
  </joint>
  <joint name="right_wheel" type="continuous">
    <parent link="base_link"/>
    <child link="right_tyre"/>
    <origin xyz="0 -0.2 0"/>
    <axis xyz="0 1 0"/>
  </joint>

  <ros2_control name="mock_hardware" type="system">
    <hardware>
      <plugin>mock_components/GenericSystem</plugin>
      <param name="calculate_dynamics">true</param>
    </hardware>
    <joint name="elbow">
      <command_interface name="position"/>
      <state_interface name="position"><param name="initial_value">1.5</param></state_interface>
      <state_interface name="velocity"><param name="initial_value">0</param></state_interface>
    </joint>
    <joint name="turntable">
      <command_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">-1</param></state_interface>
      <state_interface name="velocity"><param name="initial_value">0</param></state_interface>
    </joint>
    <joint name="left_wheel">
      <command_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">0</param></state_interface>
      <state_interface name="velocity"><param name="initial_value">0</param></state_interface>
    </joint>
    <joint name="right_wheel">
      <command_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">0</param></state_interface>
      <state_interface name="velocity"><param name="initial_value">0</param></state_interface>
    </joint>
  </ros2_control>
</robot>
