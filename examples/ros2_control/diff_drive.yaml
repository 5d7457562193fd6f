# Drives the base along a lane parallel to the x axis, at 0.5 m/s. It sets off as the node starts.
#
#   ros2 run nama_ros nama_controller --ros-args --params-file diff_drive.yaml \
#     -r state:=/diff_drive_controller/odom -r command:=/diff_drive_controller/cmd_vel
/**:
  ros__parameters:
    model:
      dt: 0.05
      state_names: [lateral, heading, speed]
      input_names: [speed_command, turn_command]
      angles: [heading]
      # Linear about that course: in a period, the base moves 0.025 m sideways for each radian.
      A: |
        1   0.025   0
        0   1       0
        0   0       0
      B: |
        0   0.000625
        0   0.05
        1   0
    horizon: 40
    cost:
      Q: [40.0, 1.0, 10.0]
      R: 0.1
      R_delta: 0.5
    constraints:
      input: {min: [0.0, -1.0], max: [0.8, 1.0]}
      input_rate: {min: [-0.5, -2.0], max: [0.5, 2.0]}
      # Within 0.6 rad of the lane's direction, where the model is close to the truth.
      state: {min: [-.inf, -0.6, -.inf], max: [.inf, 0.6, .inf], penalty: 1.0e+3}
    reference:
      state: [0.0, 0.0, 0.5]
      input: steady
    safety:
      safe_input: [0.0, 0.0]
      state_timeout: 0.25
    control:
      applied_tolerance: [0.02, 0.05]     # the noise of a speed that is taken from wheel angles
    interface:
      state_type: odometry
      state_fields: ["y", "yaw", "vx"]    # quoted, because ROS reads a bare y as true
      applied_fields: [vx, wz]
      command_type: twist_stamped
      command_fields: [linear.x, angular.z]
    simulation:
      initial_state: [0.3, 0.0, 0.0]
      steps: 120
