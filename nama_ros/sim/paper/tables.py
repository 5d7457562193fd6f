"""The experiments' results as Markdown."""

from __future__ import annotations

from collections.abc import Sequence

from nama_ros.mpc.arrays import Array
from nama_ros.sim.paper import aircraft, masses
from nama_ros.sim.paper.aircraft import Flight
from nama_ros.sim.paper.masses import Trial
from nama_ros.sim.paper.methods import FAST_AMA, LBFGS, TOLERANCE, Method

# Mean / worst iterations, as the paper's table prints them.
PUBLISHED = {
    Method(FAST_AMA, "none"): "6408.2 / 118300",
    Method(LBFGS, "none"): "66.0 / 748",
    Method(FAST_AMA, "jacobi"): "104.8 / 491",
    Method(LBFGS, "jacobi"): "9.7 / 42",
}


def aircraft_table(flights: Sequence[Flight]) -> str:
    header = ["method", "iterations", "x-updates", "z-updates", "time (ms)", "unsolved"]
    rows = [
        [
            flight.method.label,
            *(_counts(flight.figures(name)) for name in ("iterations", "x_updates", "z_updates")),
            _milliseconds(flight.figures("solve_time")),
            str(sum(solution.status != "solved" for solution in flight.solutions)),
            PUBLISHED.get(flight.method, ""),
        ]
        for flight in flights
    ]
    return _section(
        "The aircraft",
        f"Mean / worst over {len(aircraft.REFERENCES) - 1} warm-started solves, to a scaled residual "
        f"of {TOLERANCE:g} or {aircraft.MAX_ITERATIONS} iterations.",
        [[*header, "the paper's iterations"], *rows],
    )


def masses_table(trials: Sequence[Trial]) -> str:
    rows = [
        [
            *(trial.method.label, str(trial.actuators), str(trial.horizon)),
            *(_counts(trial.iterations), _milliseconds(trial.times), str(trial.unsolved)),
        ]
        for trial in trials
    ]
    return _section(
        "The masses",
        f"Mean / worst over {trials[0].times.size} cold starts, to a scaled residual of "
        f"{TOLERANCE:g} or {masses.MAX_ITERATIONS} iterations.\n"
        f"A solve under {1e3 * masses.SHORT_SOLVE:g} ms counts with the least of {masses.REPEATS} "
        f"timings.\n{_verdict(trials)}",
        [["method", "K", "N", "iterations", "time (ms)", "unsolved"], *rows],
    )


def _verdict(trials: Sequence[Trial]) -> str:
    times = {
        name: [trial.times for trial in trials if trial.method.name == name]
        for name in (FAST_AMA, LBFGS)
    }
    wins = [
        ours.mean() < theirs.mean() and ours.max() < theirs.max()
        for ours, theirs in zip(times[LBFGS], times[FAST_AMA], strict=True)
    ]
    return f"{LBFGS} beat fast AMA in both mean and worst time on {sum(wins)} of {len(wins)} chains."


def _counts(values: Array) -> str:
    return f"{values.mean():.1f} / {values.max():.0f}"


def _milliseconds(seconds: Array) -> str:
    return f"{1e3 * seconds.mean():.3f} / {1e3 * seconds.max():.3f}"


def _section(title: str, caption: str, rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    lines = [
        " | ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
        for row in (rows[0], rule, *rows[1:])
    ]
    return f"## {title}\n\n{caption}\n\n" + "".join(f"| {line} |\n" for line in lines)
