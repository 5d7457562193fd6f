"""Whether the deadline holds where one Newton step would outlast it.

The masses are solved cold from near the edge of feasibility, and the whole call is timed from Python.
Every call counts: nothing is repeated or left out.
"""

from __future__ import annotations

import argparse
import time
from itertools import cycle, islice, product
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import workloads
from benchmarks.reporting import figure, markdown, publish, verdict, verdict_table
from nama_ros.mpc import Controller, SolverSettings

OVERRUN_ALLOWED, SHARE_NEEDED = 1.25, 0.9


def measure(workload: workloads.Workload, deadline_ms: float, solves: int) -> dict[str, Any]:
    controller = Controller(workload.problem, SolverSettings(deadline=deadline_ms / 1e3))
    times, cut_short = [], 0
    for step in islice(cycle(workload.steps), solves):
        controller.reset()
        began = time.perf_counter()
        solution = controller.solve(step.state)
        times.append(1e3 * (time.perf_counter() - began))
        cut_short += solution.status == "deadline"
    median, ninetieth, worst = np.percentile(times, [50, 90, 100]).tolist()
    return {
        "workload": workload.name,
        "deadline, ms": deadline_ms,
        "median": median,
        "90th percentile": ninetieth,
        "worst": worst,
        "cut short": f"{cut_short} of {solves}",
        "share in time": float(np.mean(np.array(times) <= OVERRUN_ALLOWED * deadline_ms)),
    }


def _verdict(row: dict[str, Any]) -> list[str]:
    limit, share = OVERRUN_ALLOWED * row["deadline, ms"], row["share in time"]
    target = f"{row['workload']}: {SHARE_NEEDED:.0%} of solves within {limit:g} ms"
    return verdict(target, f"{share:.0%}", share >= SHARE_NEEDED)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.deadline", description=__doc__)
    parser.add_argument("--actuators", type=int, default=16, choices=(8, 16))
    parser.add_argument("--horizon", type=int, default=50)
    parser.add_argument("--deadlines", nargs="+", type=float, default=[1.0, 4.0], metavar="MS")
    parser.add_argument("--solves", type=int, default=200)
    parser.add_argument("--out", type=Path, default=workloads.OUT)
    options = parser.parse_args(arguments)
    options.out.mkdir(parents=True, exist_ok=True)
    with threadpool_limits(1):
        loads = [workloads.masses(options.actuators, options.horizon, each) for each in (False, True)]
        data = [measure(load, ms, options.solves) for load, ms in product(loads, options.deadlines)]
    rows = [[figure(v) if isinstance(v, float) else v for v in row.values()] for row in data]
    tables = [markdown(list(data[0]), rows), verdict_table(map(_verdict, data))]
    publish(options.out / "deadline", tables, data)


if __name__ == "__main__":
    main()
