# A car with saturating tyres that changes lane and slows on a wet road. Its steering rate and jerk
# are limited, and the front tyres' grip is shared between braking and cornering.
/**:
  ros__parameters:
    model:
      dt: 0.05
      state_names: [offset, heading, vx, vy, yaw_rate]
      input_names: [steer, accel]
      constants:
        {mass: 1500.0, inertia: 2500.0, front: 1.2, rear: 1.5, g: 9.81, grip: 0.6, stiffness: 10.0,
         shape: 1.6}
      equations: |
        front_slip = steer - atan2(vy + front * yaw_rate, vx)
        rear_slip = -atan2(vy - rear * yaw_rate, vx)
        front_use = sin(shape * atan(stiffness * front_slip))
        rear_use = sin(shape * atan(1.2 * stiffness * rear_slip))
        front_force = grip * mass * g * rear / (front + rear) * front_use
        rear_force = grip * mass * g * front / (front + rear) * rear_use
        offset' = vx * sin(heading) + vy * cos(heading)
        heading' = yaw_rate
        vx' = accel - front_force * sin(steer) / mass + vy * yaw_rate
        vy' = (front_force * cos(steer) + rear_force) / mass - vx * yaw_rate
        yaw_rate' = (front * front_force * cos(steer) - rear * rear_force) / inertia
    horizon: 40
    cost:
      Q: [2.0, 20.0, 0.5, 1.0, 2.0]
      R: [20.0, 0.2]
      R_delta: [500.0, 1.0]
      QN: [20.0, 200.0, 5.0, 10.0, 20.0]
    constraints:
      input: {min: [-0.3, -4.0], max: [0.3, 2.0]}
      input_rate: {min: [-0.35, -10.0], max: [0.35, 10.0]}
      state: {max: [3.6, .inf, .inf, .inf, .inf], penalty: 1.0e+3}
      front_grip: {expression: "front_use^2 + (accel / (grip * g))^2", max: 0.7, penalty: 1.0e+3}
    reference: {state: [3.5, 0.0, 17.0, 0.0, 0.0]}
    simulation: {initial_state: [0.0, 0.0, 22.0, 0.0, 0.0], steps: 100}
