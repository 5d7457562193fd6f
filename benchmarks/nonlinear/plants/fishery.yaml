# Prey and predators, counted once a season, brought by fishing from a wide cycle to a steady yield.
# The model is discrete, and the season's catch has a hard quota.
/**:
  ros__parameters:
    model:
      dt: 1.0
      state_names: [prey, predators]
      input_names: [prey_effort, predator_effort]
      constants: {growth: 0.6, capacity: 5.0, attack: 0.6, handling: 0.5, gain: 0.5, mortality: 0.15}
      equations: |
        eaten = attack / (1 + handling * prey)
        prey+ = prey * exp(growth * (1 - prey / capacity) - eaten * predators - prey_effort)
        predators+ = predators * exp(gain * eaten * prey - mortality - predator_effort)
        catch = prey * (1 - exp(-prey_effort)) + predators * (1 - exp(-predator_effort))
    horizon: 25
    cost: {Q: [1.0, 2.0], R: 5.0, QN: [10.0, 20.0]}
    constraints:
      input: {min: 0.0, max: 0.3}
      state: {min: 0.3, penalty: 1.0e+2}
      quota: {expression: catch, max: 0.45}
    reference: {state: [2.0, 1.0], input: [0.06, 0.15]}
    simulation: {initial_state: [0.6, 2.0], steps: 60}
