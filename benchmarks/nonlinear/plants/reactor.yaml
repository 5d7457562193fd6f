# An exothermic stirred-tank reactor, moved from its cool steady state to the unstable one without
# igniting. Time is in minutes, temperatures in kelvin, and the concentration in mol/L.
/**:
  ros__parameters:
    model:
      dt: 0.1
      state_names: [concentration, temperature]
      input_names: [coolant]
      constants:
        {dilution: 1.0, feed: 1.0, feed_temperature: 350.0, k0: 7.2e+10, activation: 8750.0,
         heating: 209.2, cooling: 2.092}
      equations: |
        rate = k0 * exp(-activation / temperature) * concentration
        concentration' = dilution * (feed - concentration) - rate
        temperature' = dilution * (feed_temperature - temperature) + heating * rate + cooling * (coolant - temperature)
      substeps: 4
    horizon: 30
    cost: {Q: [1000.0, 0.1], R: 0.02, QN: [10000.0, 1.0]}
    constraints:
      input: {min: 280.0, max: 320.0}
      state: {max: [.inf, 355.0], penalty: 1.0e+3}
    reference: {state: [0.5, 350.0], input: 300.0}
    simulation: {initial_state: [0.877, 324.5], steps: 60}
