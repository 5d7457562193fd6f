# A two-link arm under gravity, from sensor_msgs/JointState to efforts, following
# trajectory_msgs/JointTrajectory. In MuJoCo its hand is a fifth heavier than these equations say.
#
#   nama run arm
/**:
  ros__parameters:
    model:
      dt: 0.02
      state_names: [q1, q2, w1, w2]       # rad from hanging straight; rad/s
      input_names: [shoulder, elbow]      # N m
      # A mass at the end of each link.
      constants: {m1: 1.5, m2: 1.0, l1: 0.5, l2: 0.4, g: 9.81, friction: 0.1}
      equations: |
        h = m2 * l1 * l2
        # The mass matrix is [a b; b c].
        a = (m1 + m2) * l1^2 + c + 2 * h * cos(q2)
        b = c + h * cos(q2)
        c = m2 * l2^2
        hand = m2 * g * l2 * sin(q1 + q2)
        net1 = shoulder + h * sin(q2) * w2 * (2 * w1 + w2) - (m1 + m2) * g * l1 * sin(q1) - hand - friction * w1
        net2 = elbow - h * sin(q2) * w1^2 - hand - friction * w2
        q1' = w1
        q2' = w2
        w1' = (c * net1 - b * net2) / (a * c - b^2)
        w2' = (a * net2 - b * net1) / (a * c - b^2)
    horizon: 25
    cost:
      Q: [2000.0, 2000.0, 10.0, 10.0]
      R: 0.01
      R_delta: 0.1
    constraints:
      input: {min: [-25.0, -10.0], max: [25.0, 10.0]}
      state: {min: [-.inf, -2.5, -3.0, -3.0], max: [.inf, 2.5, 3.0, 3.0], penalty: 1.0e+4}
    reference:
      input: steady           # the torques that hold it
    observer:
      enabled: true           # estimates the torques that the equations miss, so no offset is left
      disturbance: input
    interface:
      state_type: joint_state
      state_fields: [shoulder.position, elbow.position, shoulder.velocity, elbow.velocity]
      reference_type: joint_trajectory
    simulation:
      plant: mujoco
      mujoco: {file: arm.xml}
      steps: 325
      # Each row is a time in seconds, then a point to reach in move_time.
      schedule: |
        0.2   1.2   0.8    0   0
        3.2   2.6   -1.0   0   0
      move_time: 2.0
