# A differential drive that follows a nav_msgs/Path, from nav_msgs/Odometry to geometry_msgs/Twist.
# In MuJoCo its wheels slip and are not of the size that it takes them for, and its motors lag.
# rover.yaml drives the same robot with three equations.
#
#   nama run diff_drive
/**:
  ros__parameters:
    model:
      dt: 0.05
      state_names: [px, py, yaw, v, w]
      input_names: [speed, turn]          # m/s; rad/s
      # Read off a logged run: w follows turn in about 0.1 s, and reaches nine tenths of it.
      constants: {lag: 0.1, grip: 0.9}
      equations: |
        px' = v * cos(yaw)
        py' = v * sin(yaw)
        yaw' = w
        v' = (speed - v) / lag
        w' = (grip * turn - w) / lag
    horizon: 30
    cost:
      Q: [300.0, 300.0, 2.0, 0.0, 0.0]
      R: 0.5
    constraints:
      input: {min: [-0.3, -1.5], max: [0.8, 1.5]}
      input_rate: {min: [-1.5, -5.0], max: [1.5, 5.0]}      # per second
    reference:
      speed: 0.5
      smoothing: 0.04         # m; the default suits a rougher path
    interface:
      state_type: odometry
      state_fields: ["x", "y", "yaw", "vx", "wz"]     # quoted, because ROS reads a bare y as true
      command_type: twist
      command_fields: [linear.x, angular.z]
      reference_type: path
      frame_id: odom
    simulation:
      plant: mujoco
      mujoco:
        file: diff_drive.xml
        actuators: [left, right]
        controls: [(speed - 0.2 * turn) / 0.08, (speed + 0.2 * turn) / 0.08]      # rad/s
      initial_state: [0.0, 0.0, 0.785, 0.0, 0.0]
      steps: 580
      path: figure_of_eight.csv
