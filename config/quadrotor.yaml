# A quadrotor of 1 kg in a plus frame, driven by its four thrusts. It flies to a point while it turns
# by a radian, and then to another, with its roll and pitch within 0.6 rad.
#
#   nama run quadrotor
/**:
  ros__parameters:
    model:
      dt: 0.04
      # m; rad; m/s in the world's axes; rad/s in its own
      state_names: [px, py, pz, roll, pitch, yaw, vx, vy, vz, p, q, r]
      input_names: [front, left, back, right]         # N
      angles: [yaw]
      constants: {mass: 1.0, g: 9.81, arm: 0.17, drag: 0.016, Jx: 0.007, Jy: 0.007, Jz: 0.012}
      equations: |
        lift = (front + left + back + right) / mass
        px' = vx
        py' = vy
        pz' = vz
        roll' = p + yaw' * sin(pitch)
        pitch' = q * cos(roll) - r * sin(roll)
        yaw' = (q * sin(roll) + r * cos(roll)) / cos(pitch)
        vx' = lift * (cos(yaw) * sin(pitch) * cos(roll) + sin(yaw) * sin(roll))
        vy' = lift * (sin(yaw) * sin(pitch) * cos(roll) - cos(yaw) * sin(roll))
        vz' = lift * cos(pitch) * cos(roll) - g
        p' = (arm * (left - right) + (Jy - Jz) * q * r) / Jx
        q' = (arm * (back - front) + (Jz - Jx) * p * r) / Jy
        r' = (drag * (front - left + back - right) + (Jx - Jy) * p * q) / Jz
    horizon: 30
    cost:
      Q: [10.0, 10.0, 20.0, 1.0, 1.0, 5.0, 1.0, 1.0, 1.0, 0.1, 0.1, 0.1]
      R: 0.2
    constraints:
      input: {min: 0.0, max: 5.0}
      state:
        min: [-.inf, -.inf, -.inf, -0.6, -0.6, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf]
        max: [.inf, .inf, .inf, 0.6, 0.6, .inf, .inf, .inf, .inf, .inf, .inf, .inf]
        penalty: 1.0e+3
    reference:
      input: steady           # the thrusts that hover
    safety:
      safe_input: 2.4525      # a quarter of its weight; the default, 0, would drop it
    simulation:
      plant: quadrotor
      steps: 150
      # Each row is a time in seconds, then the reference from that time on.
      schedule: |
        0   3   -2   1.5   0 0 1   0 0 0   0 0 0
        3   6   0    0.5   0 0 0   0 0 0   0 0 0
