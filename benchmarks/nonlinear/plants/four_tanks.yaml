# Four tanks, where each pump mostly fills the tank above the other's, so the levels first move the
# wrong way. Levels are in centimetres, and pumps in volts.
/**:
  ros__parameters:
    model:
      dt: 5.0
      state_names: [h1, h2, h3, h4]
      input_names: [pump1, pump2]
      constants:
        {area1: 28.0, area2: 32.0, hole1: 0.071, hole2: 0.057, g: 981.0, k1: 3.14, k2: 3.29,
         split1: 0.43, split2: 0.34}
      equations: |
        out1 = hole1 * sqrt(2 * g * h1)
        out2 = hole2 * sqrt(2 * g * h2)
        out3 = hole1 * sqrt(2 * g * h3)
        out4 = hole2 * sqrt(2 * g * h4)
        h1' = (split1 * k1 * pump1 + out3 - out1) / area1
        h2' = (split2 * k2 * pump2 + out4 - out2) / area2
        h3' = ((1 - split2) * k2 * pump2 - out3) / area1
        h4' = ((1 - split1) * k1 * pump1 - out4) / area2
    horizon: 40
    cost: {Q: [1.0, 1.0, 0.01, 0.01], R: 0.05, R_delta: 0.5, QN: [10.0, 10.0, 1.0, 1.0]}
    constraints:
      input: {min: 0.0, max: 6.0}
      state: {min: 0.5, max: [20.0, 20.0, 8.0, 8.0], penalty: 1.0e+3}
    reference: {state: [13.72, 13.52, 5.84, 4.52], input: [3.0, 3.5]}
    simulation: {initial_state: [4.0, 9.0, 1.0, 2.0], steps: 120}
