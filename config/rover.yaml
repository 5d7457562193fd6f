# The differential drive on a straight path, until a post comes to stand in its way. The post's position
# arrives on `signals`, as it would from a detector.
#
#   nama run rover
/**:
  ros__parameters:
    model:
      dt: 0.1
      state_names: [px, py, yaw]
      input_names: [speed, turn]          # m/s; rad/s
      signal_names: [post_x, post_y]
      signals: [2.0, 1.5]                 # until the first arrive
      equations: |
        px' = speed * cos(yaw)
        py' = speed * sin(yaw)
        yaw' = turn
    horizon: 40
    cost:
      Q: [10.0, 10.0, 1.0]
      R: 0.5
    constraints:
      input: {min: [-0.3, -1.5], max: [0.8, 1.5]}
      input_rate: {min: [-1.5, -5.0], max: [1.5, 5.0]}      # per second
      # Between their centres: 0.2 m of post, 0.3 m of robot, and 0.1 m to spare.
      clearance: {expression: "hypot(px - post_x, py - post_y)", min: 0.6, penalty: 1.0e+3}
    reference:
      speed: 0.5
    control:
      actuation_delay: 0.1    # about the motors' lag
    interface:
      state_type: odometry
      state_fields: ["x", "y", "yaw"]     # quoted, because ROS reads a bare y as true
      command_type: twist
      command_fields: [linear.x, angular.z]
      reference_type: path
      frame_id: odom
    simulation:
      plant: mujoco
      mujoco:
        file: rover.xml
        actuators: [left, right]
        controls: [(speed - 0.2 * turn) / 0.08, (speed + 0.2 * turn) / 0.08]      # rad/s
      steps: 140
      path: "0 0; 5 0"
      # Each row is a time in seconds, then the signals from that time on.
      signal_schedule: "1.5   2.5   0.1"
      signal_preview: 1       # it is seen only once it is there
