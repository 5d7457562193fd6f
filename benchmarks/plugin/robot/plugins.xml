<library path="test_robot">
  <class name="test_robot/Arm" type="test_robot::Arm" base_class_type="hardware_interface::SystemInterface"/>
  <class name="test_robot/Writer" type="test_robot::Writer"
         base_class_type="controller_interface::ChainableControllerInterface"/>
</library>
