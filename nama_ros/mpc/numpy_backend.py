"""The MPC solve on `nama_ros.solver`. It keeps the rules in backend.py, as the kernel does."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nama_ros.mpc.arrays import Array
from nama_ros.mpc.backend import FEASIBLE_WITHIN
from nama_ros.mpc.errors import ConfigError
from nama_ros.mpc.numpy_limits import Breach, DualRows
from nama_ros.mpc.riccati import Riccati
from nama_ros.mpc.settings import SolverSettings
from nama_ros.mpc.solution import Solution, Status
from nama_ros.mpc.stages import StagedProblem
from nama_ros.solver import Progress, Solver
from nama_ros.solver.quasi_newton import MAX_DENSE_ROWS

# Beyond this, squares overflow.
LARGEST_NUMBER = 1e140
# The multipliers of a solve with this many times the violation may be worse than none.
FAR_HARDER = 1e3
# Iterations between looks at whether round-off has stopped all progress.
PATIENCE = 10
CUT_SHORT = (Status.DEADLINE, Status.ITERATION_LIMIT)


@dataclass
class _Outcome:
    """What the solver has done so far in one solve."""

    expiry: float
    trajectory: Array
    multipliers: Array
    status: Status = Status.ITERATION_LIMIT
    relaxed: bool = False
    free_violation: float = 0.0  # scaled, of the plan that ignores the limits
    residual: float = math.inf
    iterations: int = 0
    x_updates: int = 1  # for the unconstrained plan
    z_updates: int = 0


class NumpyBackend:
    def __init__(self, staged: StagedProblem, settings: SolverSettings, deadline: float) -> None:
        self._staged, self._settings, self._deadline = staged, settings, deadline
        self._cost = Riccati(staged)
        self._limits = DualRows(staged.rows, self._cost)
        self._shift = staged.rows.shift()
        self._solver = self._newton = build_solver(self._cost, self._limits, settings)
        if settings != (by_newton := replace(settings, method="nama", direction="newton")):
            self._newton = build_solver(self._cost, self._limits, by_newton)
        self.set_target(np.zeros((1, self._cost.shape[1])), np.zeros(staged.states), math.inf)
        self.reset()

    def set_target(self, reference: Array, disturbance: Array, terminal_radius: float) -> None:
        staged = self._staged
        self._reference = reference[np.minimum(np.arange(staged.horizon + 1), len(reference) - 1)]
        self._offset = np.broadcast_to(staged.offset + disturbance, (staged.horizon, staged.states))
        self._limits.aim(self._reference, terminal_radius)
        self._g = self._limits.function()

    def reset(self) -> None:
        self.write_memory(np.zeros(len(self._shift)), np.zeros(self._staged.inputs))

    def read_memory(self, multipliers: Array, last_input: Array) -> None:
        multipliers[:], last_input[:] = self._multipliers, self._last_input

    def write_memory(self, multipliers: Array, last_input: Array) -> None:
        self._multipliers, self._last_input = multipliers.copy(), last_input.copy()
        self._last_plan: Array | None = None
        self._last_outcome: _Outcome | None = None

    def solve(self, state: Any, previous_input: Any) -> Solution | None:
        started, staged = time.perf_counter(), self._staged
        previous = self._last_input if previous_input is None else previous_input
        if not (_fits(state, staged.plant_states) and _fits(previous, staged.inputs)):
            return None
        previous = np.clip(previous, *staged.input_range[0])
        with np.errstate(all="ignore"):
            self._cost.aim(np.append(state, previous)[: staged.states], self._reference, self._offset)
            outcome = self._optimize(started + self._deadline)
            plan, cost, breach = self._best_plan(outcome, previous)
        status, residual = self._judge(outcome, breach)

        inputs, states = plan[:-1, staged.states :], plan[:, : staged.plant_states]
        self._multipliers = np.zeros(len(self._shift))
        self._multipliers[self._limits.kept] = outcome.multipliers
        self._last_plan, self._last_input = plan, inputs[0]
        self._last_outcome = outcome
        effort = (time.perf_counter() - started, outcome.x_updates, outcome.z_updates)
        return Solution(status, inputs, states, (outcome.iterations, residual, cost, *effort))

    def _optimize(self, expiry: float) -> _Outcome:
        limits, free = self._limits, self._cost.unconstrained
        outcome = _Outcome(expiry, free, np.zeros(limits.scale.size))
        values = limits.matrix @ free
        if not np.abs(np.append(free, values * limits.scale)).max() < LARGEST_NUMBER:
            return outcome
        # With so long a step, the prox of a soft limit is its projection too.
        excess = limits.scale * (values - self._g.prox(values, 1e100))
        outcome.free_violation = np.abs(excess).max(initial=0)
        self._solver.update(g=self._g)
        self._run(outcome, self._solver, self._warm_start(outcome))
        if outcome.status is Status.INFEASIBLE and limits.can_give_way:
            # Only Newton's direction copes with penalties this large.
            outcome.relaxed = True
            self._newton.update(g=limits.function(limits.relaxed_penalties(outcome.free_violation)))
            self._run(outcome, self._newton, None)
        return outcome

    def _warm_start(self, outcome: _Outcome) -> Array | None:
        mode, last = self._settings.warm_start, self._last_outcome
        y = self._multipliers[self._shift] if mode == "shift" else self._multipliers
        y = y[self._limits.kept]
        if mode == "none" or (last and last.relaxed) or not 0 < np.abs(y).sum() < LARGEST_NUMBER:
            return None
        comparable = FAR_HARDER * outcome.free_violation
        if last and last.status is Status.SOLVED and last.free_violation <= comparable:
            return y
        outcome.x_updates += 2
        outcome.z_updates += 2
        return None if self._solver.envelope(y) > self._solver.envelope(0.0) else y

    def _run(self, outcome: _Outcome, solver: Solver, y: Array | None) -> None:
        def interrupt(now: Progress) -> bool:
            if outcome.iterations + now.iteration >= self._settings.max_iterations:
                outcome.status = Status.ITERATION_LIMIT
            elif time.perf_counter() >= outcome.expiry:
                outcome.status = Status.DEADLINE
            elif now.iteration and self._is_hopeless(outcome, now):
                outcome.status = Status.INFEASIBLE  # unless the plan then keeps every limit
            else:
                return False
            return True

        result = solver.solve(y, callback=interrupt)
        if result.status == "diverged":
            outcome.status = Status.ITERATION_LIMIT
        elif result.status != "stopped":
            outcome.status = Status(result.status.value)
        outcome.trajectory, outcome.multipliers = result.x, result.y
        outcome.residual = result.residual
        outcome.iterations += result.iterations
        outcome.x_updates += result.x_updates
        outcome.z_updates += result.z_updates

    def _is_hopeless(self, outcome: _Outcome, now: Progress) -> bool:
        if now.iteration % PATIENCE == 0 and self._limits.is_at_round_off(now.point):
            return True
        return not outcome.relaxed and self._limits.runs_away(now.point, outcome.free_violation)

    def _best_plan(self, outcome: _Outcome, previous: Array) -> tuple[Array, float, Breach]:
        nx, shape = self._staged.states, self._cost.shape
        guides = [outcome.trajectory.reshape(shape).copy()]
        if outcome.status not in CUT_SHORT:
            pressure = self._limits.pressure(outcome.multipliers).reshape(shape)
            guides[0][:, nx:] += LARGEST_NUMBER * pressure[:, nx:]
        elif self._last_plan is not None:
            shifted = np.vstack([self._last_plan[1:], self._last_plan[-1]])
            shifted[-2, nx:] = self._last_plan[-2, nx:]
            guides.append(shifted)
        plans = [self._roll_out(guide, previous) for guide in guides]
        breaches = [self._limits.breach(plan) for plan in plans]
        costs = [self._cost.value(p) + b.penalties for p, b in zip(plans, breaches, strict=True)]
        slack = FEASIBLE_WITHIN * self._settings.tolerance
        merits = [(max(b.worst, slack), cost) for b, cost in zip(breaches, costs, strict=True)]
        best = merits.index(min(merits))
        return plans[best], costs[best], breaches[best]

    def _roll_out(self, guide: Array, previous: Array) -> Array:
        """Follow `guide` within the limits. The LQR gain keeps an unstable plant close to it."""
        staged, cost, nx = self._staged, self._cost, self._staged.states
        plan = np.zeros(cost.shape)
        plan[0, :nx] = cost.state
        for i in range(staged.horizon):
            wanted = guide[i, nx:] + cost.gain[i] @ (plan[i, :nx] - guide[i, :nx])
            wanted = np.where(np.isfinite(wanted), wanted, previous)
            for least, most in (previous + staged.change_range[i], staged.input_range[i]):
                wanted = np.minimum(np.maximum(wanted, least), most)
            plan[i, nx:] = previous = wanted
            plan[i + 1, :nx] = cost.dynamics[i] @ plan[i] + cost.offset[i]
        return plan

    def _judge(self, outcome: _Outcome, breach: Breach) -> tuple[Status, float]:
        worst = breach.worst if outcome.relaxed else breach.worst_fixed
        if worst > FEASIBLE_WITHIN * self._settings.tolerance:
            return Status.INFEASIBLE, max(outcome.residual, breach.worst)
        if outcome.status is Status.INFEASIBLE:  # stopped by round-off, yet no limit is broken
            return Status.ITERATION_LIMIT, outcome.residual
        return outcome.status, outcome.residual


def build_solver(cost: Riccati, limits: DualRows, settings: SolverSettings) -> Solver:
    full_memory = settings.method == "nama" and settings.direction in ("bfgs", "broyden")
    if full_memory and limits.scale.size > MAX_DENSE_ROWS:
        cause = f"{settings.direction} takes {MAX_DENSE_ROWS} rows at most, not {limits.scale.size}"
        raise ConfigError("solver.direction", cause)
    shared = (
        *("method", "direction", "tolerance", "scaled_residual"),
        *("max_iterations", "tau_min", "beta", "memory"),
    )
    return Solver(
        cost,
        limits.function(),
        limits.matrix,
        scaling=limits.scale if settings.scaling == "jacobi" else "none",
        **{name: getattr(settings, name) for name in shared},
    )


def _fits(vector: Any, size: int) -> bool:
    return (
        type(vector) is np.ndarray
        and vector.dtype == np.float64
        and vector.shape == (size,)
        and bool(np.isfinite(vector).all())
    )
