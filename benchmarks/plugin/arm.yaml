# The arm of robot/arm.cpp, by torque at 1 kHz.
/**:
  ros__parameters:
    model:
      dt: 0.001
      state_names: [q1, q2, w1, w2]
      input_names: [t1, t2]
      constants: {m1: 1.5, m2: 1.0, l1: 0.5, l2: 0.4, g: 9.81, friction: 0.1}
      equations: |
        h = m2 * l1 * l2
        c = m2 * l2^2
        a = (m1 + m2) * l1^2 + c + 2 * h * cos(q2)
        b = c + h * cos(q2)
        g2 = m2 * g * l2 * sin(q1 + q2)
        e1 = t1 + h * sin(q2) * (2 * w1 + w2) * w2 - (m1 + m2) * g * l1 * sin(q1) - g2 - friction * w1
        e2 = t2 - h * sin(q2) * w1^2 - g2 - friction * w2
        q1' = w1
        q2' = w2
        w1' = (c * e1 - b * e2) / (a * c - b^2)
        w2' = (a * e2 - b * e1) / (a * c - b^2)
    horizon: 20
    cost: {Q: [100.0, 100.0, 2.0, 2.0], R: 0.02}
    constraints:
      input: {min: [-20.0, -8.0], max: [20.0, 8.0]}
      input_rate: {min: -500.0, max: 500.0}
    reference: {input: steady}
    safety: {state_timeout: 0.01}
    interface:
      state_type: joint_state
      state_fields: [shoulder.position, elbow.position, shoulder.velocity, elbow.velocity]
      command_interfaces: [shoulder/effort, elbow/effort]
    simulation:
      steps: 3000
      schedule: "0 1.0 -0.5 0 0; 1.5 -0.5 1.0 0 0"
