# A car with limited steering that changes lane, and then backs into a space. It takes nav_msgs/Odometry
# of its rear axle, and commands a speed and a steering angle. In MuJoCo it is longer than these equations
# say, its tyres slip, and its drive and steering lag.
#
#   nama run car
/**:
  ros__parameters:
    model:
      dt: 0.1
      state_names: [px, py, yaw]
      input_names: [speed, steer]         # m/s; rad
      constants: {wheelbase: 2.7}
      equations: |
        px' = speed * cos(yaw)
        py' = speed * sin(yaw)
        yaw' = speed * tan(steer) / wheelbase
    horizon: 30
    cost:
      Q: [5.0, 5.0, 10.0]
      R: [1.0, 5.0]
    constraints:
      input: {min: [-1.5, -0.5], max: [5.0, 0.5]}
      input_rate: {min: [-2.0, -0.7], max: [2.0, 0.7]}      # per second
    reference:
      speed: 4.0
    control:
      actuation_delay: 0.2    # about the lag of the drive and the steering
    interface:
      state_type: odometry
      state_fields: ["x", "y", "yaw"]     # quoted, because ROS reads a bare y as true
      reference_type: path
      frame_id: odom
    simulation:
      plant: mujoco
      mujoco:
        file: car.xml
        actuators: [drive, steer_left, steer_right]
        # The inner wheel turns further.
        controls:
          - speed / 0.32
          - atan(2.8 * tan(steer) / (2.8 - 0.75 * tan(steer)))
          - atan(2.8 * tan(steer) / (2.8 + 0.75 * tan(steer)))
      steps: 260
      path: lane_and_space.csv
