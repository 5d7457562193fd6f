"""The observer, the delay and the first input, as members of `controller_design` in c/design.h."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from nama_ros.config import Config
from nama_ros.control.outputs import measures_inputs
from nama_ros.export.c_text import Constants, struct
from nama_ros.mpc.description.problem import Problem
from nama_ros.mpc.estimation.kalman import null_space
from nama_ros.mpc.estimation.observer import _RESTART_AT, Observer
from nama_ros.mpc.estimation.plant import configured_signals, plant_arrays
from nama_ros.mpc.estimation.predictor import SUBSTEPS, _flows


class StepDesign:
    def __init__(self, config: Config) -> None:
        self._config = config
        problem = config.problem
        self._observer = Observer(problem, config.observer) if config.observer.enabled else None
        self._delay = round(config.control.actuation_delay / problem.dt * SUBSTEPS)
        given = config.control.initial_input
        self._initial_input = config.safety.safe_input if given is None else given
        self.starts_steady = isinstance(self._initial_input, str)
        self.past_inputs = self._delay // SUBSTEPS + 2
        self.estimate_size = len(self._observer._estimate) if self._observer else 1

    def members(self, constants: Constants) -> dict[str, Any]:
        config, problem = self._config, self._config.problem
        members = {
            "initial_input": "NULL"
            if self.starts_steady
            else constants.doubles("initial_input", self._initial_input),
            "signals": constants.doubles("signals", configured_signals(problem)),
            "max_signal": constants.doubles("max_signal", config.safety.max_signal),
            "measures_inputs": measures_inputs(config),
            "delay_rows": round(config.control.actuation_delay / problem.dt),
        }
        return members | self._prediction(constants) | self._observation(constants)

    def _prediction(self, constants: Constants) -> dict[str, Any]:
        if not self._delay:
            return {"predictor": struct(substeps=1)}
        problem = self._config.problem
        stride = math.gcd(self._delay, SUBSTEPS)  # the substeps in between are never needed
        flows = _flows(plant_arrays(problem)[0].tobytes(), problem.nx)[::stride]
        predictor = struct(
            plant=_plant(problem, constants),
            substeps=SUBSTEPS // stride,
            flows=constants.doubles("flows", flows),
        )
        return {"predictor": predictor, "delay_substeps": self._delay // stride}

    def _observation(self, constants: Constants) -> dict[str, Any]:
        observer, problem = self._observer, self._config.problem
        if observer is None:
            return {}
        design = observer._design
        units, (nx, disturbances) = design.units, design.G.shape
        gain = design.gain * np.append(units, np.ones(disturbances))[:, None]
        matrices = {
            "directions": observer._directions,
            "C": observer._C,
            "D": observer._D,
            "periods": design.periods,
            "gain": gain / design.measurement_units,
            "most_innovation": _RESTART_AT * design.measurement_units,
        }
        A, _, E, c = plant_arrays(problem)
        unseen = null_space(design.C)
        freedom = np.hstack([design.A @ unseen - unseen, design.B * design.input_units])
        settle = -units[:, None] * unseen @ np.linalg.pinv(freedom, 1e-6)[: unseen.shape[1]] / units
        first = {
            "to_state": np.linalg.pinv(design.C) * units[:, None] / design.measurement_units,
            "to_rest": np.eye(nx) + settle @ (A - np.eye(nx)),
            "offset": settle @ (c + E @ configured_signals(problem)),
        }
        if problem.angle_periods.any():
            C = observer._C
            is_alone = (C[np.count_nonzero(C, axis=1) == 1] != 0).any(axis=0)
            reference = np.where(problem.angle_periods > 0, problem.state_reference, 0)
            first["near"] = np.where(is_alone, np.nan, reference)
        return {
            "observer": struct(
                plant=_plant(problem, constants),
                disturbances=disturbances,
                measured=observer.measurement_size,
                **{name: constants.doubles(name, each) for name, each in matrices.items()},
            ),
            "first_estimate": struct(**{k: constants.doubles(k, v) for k, v in first.items()}),
        }


def _plant(problem: Problem, constants: Constants) -> str:
    arrays = zip("ABEc", plant_arrays(problem), strict=True)
    matrices = {name: constants.doubles(name, each) for name, each in arrays}
    return struct(states=problem.nx, inputs=problem.nu, signals=problem.ns, **matrices)
