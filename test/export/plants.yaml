# Between them, these two use all that an exported step can do.
/linear:
  ros__parameters:
    model:
      dt: 0.1
      continuous: true
      state_names: [angle, rate, heat]
      input_names: [torque, fan]
      signal_names: [wind]
      signals: [0.1]
      constants: {margin: 0.5}
      angles: [angle]
      A: "0 1 0; 0 -0.5 0.2; 0 0.1 -1"
      B: "0 0; 2 0; 0.3 -1"
      c: [0.0, 0.3, 0.2]
      E: "0; 1; 0.5"
      C: "1 0 0; 0 0 1"
      D: "0 0; 0.1 0"
    horizon: 12
    cost: {Q: [4.0, 0.5, 1.0], R: 0.1, R_delta: 0.2, Qy: 0.5}
    constraints:
      input: {min: [-2.0, -1.0], max: [2.0, 1.5]}
      input_rate: {min: -4.0, max: 4.0}
      state: {max: [.inf, 1.0, .inf], penalty: 100.0}
      effort: {expression: torque + fan + margin, max: 1.5, penalty: 50.0}
    reference: {input: steady}
    observer: {enabled: true, measure: output}
    control: {actuation_delay: 0.135}
    safety: {safe_input: hold, max_signal: 50.0}
    solver: {deadline: .inf, tolerance: 1.0e-9}
    simulation:
      initial_state: [7.0, 0.0, 0.4]
      steps: 60
      delay: 0.135
      noise: 0.003
      disturbance: [0.2, -0.1]
      schedule: "0 2.5 0 0; 3 -2.5 0 0.3"
      signal_schedule: "0.5 0.4; 2.1 -0.3"
      signal_preview: 6
/nonlinear:
  ros__parameters:
    model:
      dt: 0.1
      state_names: [level, flow]
      input_names: [pump]
      output_names: [pressure]
      signal_names: [draw]
      constants: {outlet: 1.0, lag: 0.3}
      equations: |
        level' = flow - outlet * sqrt(level) - draw
        flow' = (pump - flow) / lag
        pressure = level + 0.1 * level^2
    horizon: 12
    cost: {Q: [5.0, 0.1], R: 0.1, R_delta: 0.1}
    constraints:
      input: {min: 0.0, max: 3.0}
      power: {expression: flow * level, max: 3.6, penalty: 100.0}
    reference: {state: [2.0, 1.4], input: steady}
    observer: {enabled: true, measure: output}
    control: {actuation_delay: 0.15, initial_input: steady}
    safety: {safe_input: 0.25}
    solver: {deadline: .inf, tolerance: 1.0e-9}
    simulation:
      initial_state: [1.0, 1.0]
      steps: 50
      delay: 0.15
      noise: 0.003
      disturbance: 0.1
      signal_schedule: "1.5 0.2"
      signal_preview: 4
