# Moves the elbow by position commands, at no more than 1 rad/s.
#
#   ros2 run nama_ros nama_controller --ros-args --params-file position.yaml \
#     -r state:=/joint_states -r command:=/position_controller/commands
/**:
  ros__parameters:
    model:
      dt: 0.02
      state_names: [angle]
      input_names: [angle_command]
      # The mock is there within a period. For a servo that lags by 0.1 s, write
      # continuous: true, A: -10.0 and B: 10.0.
      A: 0.0
      B: 1.0
    horizon: 25
    cost: {Q: 1.0, R: 0.01, R_delta: 10.0}
    constraints:
      input: {min: -3.0, max: 3.0}
      input_rate: {min: -1.0, max: 1.0}
    reference:
      state: 1.5              # until a message replaces it
      input: steady
    safety:
      safe_input: hold        # no fixed position is safe
      state_timeout: 0.2
    control:
      initial_input: steady
    interface:
      state_type: joint_state
      state_fields: [elbow.position]
      applied_fields: [elbow.position]
    simulation:
      initial_state: 1.5
      steps: 150
      schedule: "0 1.5; 0.5 0.5"
