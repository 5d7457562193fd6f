"""The experiments' results as pictures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from nama_ros.mpc.arrays import Array
from nama_ros.sim.paper import aircraft, masses
from nama_ros.sim.paper.aircraft import Flight
from nama_ros.sim.paper.masses import Trial
from nama_ros.sim.paper.methods import FAST_AMA, LBFGS, NEWTON, TOLERANCE, Method

_COLORS = {FAST_AMA: "C0", LBFGS: "C1", NEWTON: "C2"}
_LIMIT: dict[str, Any] = {"color": "tab:red", "linestyle": ":"}
_SUMMARIES: dict[str, Any] = {"mean": np.mean, "worst": np.max}
_ATTACK, _PITCH = 1, 3


def closed_loop(flight: Flight) -> Figure:
    problem = flight.problem
    times = problem.dt * np.arange(len(flight.solutions))
    states = np.array([solution.states[0] for solution in flight.solutions])
    inputs = np.array([solution.input for solution in flight.solutions])
    figure, (pitch, attack, surfaces) = _panels(f"The aircraft under {flight.method.label}", 3, 1)
    pitch.plot(times, states[:, _PITCH], label="pitch")
    pitch.step(times, aircraft.REFERENCES[:, _PITCH], "k--", where="post", label="reference")
    attack.plot(times, states[:, _ATTACK], label="angle of attack")
    attack.hlines(
        problem.state.max[_ATTACK] * np.array([-1, 1]), 0, times[-1], label="limit", **_LIMIT
    )
    for name, values in zip(problem.input_names, inputs.T, strict=True):
        surfaces.step(times, values, where="post", label=name)
    surfaces.hlines(problem.input.max[0] * np.array([-1, 1]), 0, times[-1], label="limit", **_LIMIT)
    surfaces.set_xlabel("time (s)")
    for panel in (pitch, attack, surfaces):
        panel.set_ylabel("degrees")
        panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def residuals(histories: Mapping[Method, Array]) -> Figure:
    title = f"The aircraft's first solve, cold, for up to {aircraft.HISTORY_ITERATIONS} iterations"
    figure, (panel,) = _panels(title, 1, 1)
    for method, history in histories.items():
        style = "-" if method.scaling == "jacobi" else "--"
        iterations = np.arange(1, history.size)
        panel.loglog(iterations, history[1:], style, color=_COLORS[method.name], label=method.label)
    panel.axhline(TOLERANCE, label="tolerance", **_LIMIT)
    panel.set(xlabel="iteration", ylabel="max |Ax - z|, after scaling", ylim=(TOLERANCE / 1000, None))
    panel.legend(loc="lower left", fontsize="small")
    return figure


def chain_times(trials: Sequence[Trial]) -> Figure:
    title = f"The masses, from {trials[0].times.size} feasible starts"
    figure, panels = _panels(title, 2, len(masses.ACTUATORS))
    for column, actuators in zip(panels.reshape(2, -1).T, masses.ACTUATORS, strict=True):
        column[0].set_title(f"K = {actuators}")
        column[1].set(xlabel="horizon N", xticks=masses.HORIZONS)
        for panel, (word, summary) in zip(column, _SUMMARIES.items(), strict=True):
            for method in masses.METHODS:
                own = [t for t in trials if (t.method, t.actuators) == (method, actuators)]
                horizons, times = [t.horizon for t in own], [1e3 * summary(t.times) for t in own]
                panel.semilogy(horizons, times, "o-", color=_COLORS[method.name], label=method.label)
            panel.set_ylabel(f"{word} time (ms)")
            panel.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            panel.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
            panel.yaxis.set_minor_formatter(NullFormatter())
    panels[0].legend(loc="lower left", bbox_to_anchor=(0, 1.12), fontsize="small", frameon=False)
    return figure


def _panels(title: str, rows: int, columns: int) -> tuple[Figure, Any]:
    figure = Figure(figsize=(9, 6), dpi=110, constrained_layout=True)
    figure.suptitle(title)
    panels = np.ravel(figure.subplots(rows, columns, sharex=True, squeeze=False))
    for panel in panels:
        panel.grid(alpha=0.3)
    return figure, panels
