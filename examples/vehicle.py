"""A car follows a winding road. Each period its model is linearised afresh along the road ahead.

The state is x, y and heading; the inputs are speed and steering angle.
"""

import numpy as np

from nama_ros import Controller, Limits, Problem

DT, HORIZON, WHEELBASE, SPEED = 0.1, 20, 2.5, 5.0
START = (-1.0, 1.5, 0.0)  # beside the road, and behind


def move(state, inputs):
    (speed, steering), heading = inputs, state[2]
    slope = [np.cos(heading), np.sin(heading), np.tan(steering) / WHEELBASE]
    return state + DT * speed * np.array(slope)


def road(steps):
    """The states along the road, and the inputs that drive it exactly."""
    inputs = np.column_stack([np.full(steps, SPEED), 0.3 * np.sin(0.08 * np.arange(steps))])
    states = [np.zeros(3)]
    for each in inputs[:-1]:
        states.append(move(states[-1], each))
    return np.array(states), inputs


def road_ahead(steps):
    """Yields the states and the inputs over the horizon, once a period."""
    states, inputs = road(steps + HORIZON + 1)
    for step in range(steps):
        yield states[step : step + HORIZON + 1], inputs[step : step + HORIZON + 1]


def linearised(states, inputs):
    """One A, B and c for each stage."""
    A, B, c = [], [], []
    for state, (speed, steering) in zip(states[:HORIZON], inputs[:HORIZON], strict=True):
        cos, sin, turn = np.cos(state[2]), np.sin(state[2]), np.tan(steering) / WHEELBASE
        by_steering = speed / WHEELBASE / np.cos(steering) ** 2
        A.append(np.eye(3) + DT * speed * np.outer([-sin, cos, 0], [0, 0, 1]))
        B.append(DT * np.array([[cos, 0], [sin, 0], [turn, by_steering]]))
        c.append(move(state, (speed, steering)) - A[-1] @ state - B[-1] @ (speed, steering))
    return {"A": np.array(A), "B": np.array(B), "c": np.array(c)}


def problem_for(model):
    limits = Limits(min=[0.0, -0.4], max=[6.0, 0.4])
    return Problem(**model, horizon=HORIZON, dt=DT, Q=1.0, R=[0.1, 1.0], QN=10.0, input=limits)


def drive(steps, settings=None):
    """Yields the controller, the road ahead and the solution, once a period."""
    controller = Controller(problem_for(linearised(*road(HORIZON))), settings)
    state = np.array(START)
    for states, inputs in road_ahead(steps):
        model = linearised(states, inputs)
        controller.update(A=model["A"], B=model["B"], c=model["c"])  # keeps the warm start
        solution = controller.solve(state, states, input_reference=inputs)
        yield controller, (states, inputs), solution
        state = move(state, solution.input)


def main():
    for step, (_, (states, _), solution) in enumerate(drive(41)):
        if step % 5 == 0:
            distance = np.linalg.norm(solution.states[0, :2] - states[0, :2])
            print(f"{step * DT:.1f} s: {distance:.3f} m from its place, {solution.status}")


if __name__ == "__main__":
    main()
