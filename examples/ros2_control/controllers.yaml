# The controller manager's file, for robot.urdf.
controller_manager:
  ros__parameters:
    update_rate: 100
    lock_memory: false
    joint_state_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    position_controller:
      type: position_controllers/JointGroupPositionController
    # Unlike a plain forward controller, this one stops its joints when it is deactivated.
    velocity_controller:
      type: velocity_controllers/JointGroupVelocityController
    diff_drive_controller:
      type: diff_drive_controller/DiffDriveController

joint_state_broadcaster:
  ros__parameters:
    use_local_topics: false               # so it publishes /joint_states

position_controller:
  ros__parameters:
    joints: [elbow]

velocity_controller:
  ros__parameters:
    joints: [turntable]

diff_drive_controller:
  ros__parameters:
    left_wheel_names: [left_wheel]
    right_wheel_names: [right_wheel]
    wheel_separation: 0.4
    wheel_radius: 0.1
    # With a longer window, the reported speed lags, and a node that is activated just after a halt
    # starts from a speed that the base no longer has.
    velocity_rolling_window_size: 1
