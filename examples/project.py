"""The point of an intersection of convex sets that is nearest to a given one."""

import numpy as np

from nama_ros.solver import Ball, Box, HalfSpace, Quadratic, SecondOrderCone, SeparableSum, minimize

SETS = [Ball(2.0), Box(-1.0, 1.5), HalfSpace([0.0, 1.0, 1.0], 1.2), SecondOrderCone()]


def project(point, sets):
    # A stacks one copy of x for each set, and g holds each copy in its own set.
    A = np.tile(np.eye(len(point)), (len(sets), 1))
    g = SeparableSum((each, len(point)) for each in sets)
    return minimize(Quadratic(H=1.0, q=-np.asarray(point)), g, A, direction="newton")


def main():
    result = project([1.0, 4.0, 1.0], SETS)
    print(f"{result.status} in {result.iterations} iterations: {result.x.round(4)}")


if __name__ == "__main__":
    main()
