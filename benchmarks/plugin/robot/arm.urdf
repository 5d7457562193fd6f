<?xml version="1.0"?>
<!-- The arm, and a wrist on mock hardware. RECORD stands for the file that the arm writes. -->
<robot name="arm">
  <link name="base"/>
  <link name="upper_arm"/>
  <link name="forearm"/>
  <link name="hand"/>
  <joint name="shoulder" type="continuous"><parent link="base"/><child link="upper_arm"/></joint>
  <joint name="elbow" type="continuous"><parent link="upper_arm"/><child link="forearm"/></joint>
  <joint name="wrist" type="continuous"><parent link="forearm"/><child link="hand"/></joint>

  <ros2_control name="arm" type="system">
    <hardware>
      <plugin>test_robot/Arm</plugin>
      <param name="record">RECORD</param>
    </hardware>
    <joint name="shoulder"/>
    <joint name="elbow"/>
  </ros2_control>
  <ros2_control name="wrist" type="system">
    <hardware><plugin>mock_components/GenericSystem</plugin></hardware>
    <joint name="wrist">
      <command_interface name="position"/>
      <state_interface name="position"><param name="initial_value">1.5</param></state_interface>
    </joint>
  </ros2_control>
</robot>
