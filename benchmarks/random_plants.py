"""Holds the controller, with default settings, to the exact answer on seeded random plants.

Along each plant's exact closed loop, every solve must end `solved` within 1e-3 of the input range, or
`infeasible` where the hard limits cannot be met. The deadline is off, so that the outcome does not
depend on the machine.
"""

from __future__ import annotations

import argparse
import sys

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from benchmarks.accuracy import compare
from benchmarks.workloads import random_plant


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.random_plants", description=__doc__)
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options = parser.parse_args(arguments)
    if options.count < 1 or options.first < 0:
        parser.error("--count must be positive, and --first not negative")
    seeds = range(options.first, options.first + options.count)
    with threadpool_limits(1):
        plants = [compare(random_plant(seed)) for seed in tqdm(seeds, unit="plant", disable=None)]
    for each in plants:
        for fault in each.faults:
            print(fault)
    passed = sum(not each.faults for each in plants)
    print(f"{passed} of {len(plants)} plants are right at every step.")
    iterations = [count for each in plants for count in each.iterations]
    if iterations:
        print(
            f"{len(iterations)} feasible solves took {np.mean(iterations):.1f} iterations on average "
            f"and {max(iterations)} at worst; the worst error is "
            f"{max(error for each in plants for error in each.errors):.1e} of the input range."
        )
    return int(passed < len(plants))


if __name__ == "__main__":
    sys.exit(main())
