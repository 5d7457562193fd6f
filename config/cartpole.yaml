# A pole on a cart, swung up from hanging and then moved along its track. No linear model can do the
# first, so the model is its equations.
#
#   nama run cartpole
/**:
  ros__parameters:
    model:
      dt: 0.05
      state_names: [position, angle, speed, rate]     # m; rad from upright; m/s; rad/s
      input_names: [force]                            # N
      angles: [angle]                                 # any whole turn is upright too
      constants: {cart: 1.0, bob: 0.1, length: 0.8, g: 9.81}      # kg, kg, m, m/s^2
      equations: |
        position' = speed
        angle' = rate
        speed' = (force + bob * sin(angle) * (g * cos(angle) - length * rate^2)) / (cart + bob * sin(angle)^2)
        rate' = (speed' * cos(angle) + g * sin(angle)) / length
    horizon: 30
    cost:
      Q: [10.0, 10.0, 0.1, 0.1]
      R: 0.01
    constraints:
      input: {min: -25.0, max: 25.0}
      track: {expression: position, min: -1.5, max: 1.5, penalty: 1.0e+3}
    simulation:
      plant: cartpole
      initial_state: [0.0, 3.1415927, 0.0, 0.0]
      steps: 120
      # Each row is a time in seconds, then the reference from that time on.
      schedule: |
        0     0     0   0   0
        3.5   1.2   0   0   0
