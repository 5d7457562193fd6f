# An overhead crane that lifts its load over a stack and sets it down beyond. The load's clearance
# is a hard limit.
/**:
  ros__parameters:
    model:
      dt: 0.1
      state_names: [trolley, rope, sway, trolley_speed, rope_speed, sway_rate]
      input_names: [drive, hoist]
      constants: {g: 9.81, stack_x: 3.0, stack_depth: 2.0, flank: 0.8}
      equations: |
        trolley' = trolley_speed
        rope' = rope_speed
        sway' = sway_rate
        trolley_speed' = drive
        rope_speed' = hoist
        sway_rate' = -(g * sin(sway) + drive * cos(sway) + 2 * rope_speed * sway_rate) / rope
        load_x = trolley + rope * sin(sway)
        clearance = stack_depth + flank * (load_x - stack_x)^2 - rope * cos(sway)
    horizon: 50
    cost:
      Q: [2.0, 0.5, 20.0, 0.5, 0.5, 5.0]
      R: 0.5
      QN: [20.0, 5.0, 200.0, 5.0, 5.0, 50.0]
    constraints:
      input: {min: -1.0, max: 1.0}
      state:
        min: [-.inf, 1.0, -0.15, -1.5, -0.8, -.inf]
        max: [.inf, 5.0, 0.15, 1.5, 0.8, .inf]
        penalty: 1.0e+3
      stack: {expression: clearance, min: 0.0}
    reference: {state: [6.0, 4.0, 0.0, 0.0, 0.0, 0.0]}
    simulation: {initial_state: [0.0, 4.0, 0.0, 0.0, 0.0, 0.0], steps: 120}
