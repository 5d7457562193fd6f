<library path="exported_controller">
  <class name="exported_controller/MpcController"
         type="exported_controller::MpcController"
         base_class_type="controller_interface::ChainableControllerInterface">
    <description>An MPC controller. Its model, weights and limits come from one parameter file.</description>
  </class>
</library>
