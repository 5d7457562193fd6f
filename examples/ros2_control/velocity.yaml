# Turns the turntable to an angle by velocity commands, within 1 rad/s and 2 rad/s^2.
#
#   ros2 run nama_ros nama_controller --ros-args --params-file velocity.yaml \
#     -r state:=/joint_states -r command:=/velocity_controller/commands
/**:
  ros__parameters:
    model:
      dt: 0.02
      continuous: true
      state_names: [angle]
      input_names: [speed]
      A: 0.0
      B: 1.0
    horizon: 50
    cost: {Q: 20.0, R: 1.0}
    constraints:
      input: {min: -1.0, max: 1.0}
      input_rate: {min: -2.0, max: 2.0}
    reference:
      state: -1.0             # until a message replaces it
    safety:
      safe_input: 0.0
      state_timeout: 0.2
    interface:
      state_type: joint_state
      state_fields: [turntable.position]
      applied_fields: [turntable.velocity]
    simulation:
      initial_state: -1.0
      steps: 200
      schedule: "0 -1; 0.5 0.5"
