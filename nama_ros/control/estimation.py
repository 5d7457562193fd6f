"""From a measurement of the past to the state on which the next command will act."""

from __future__ import annotations

from nama_ros.control.prediction import MAX_AGE, SentInputs
from nama_ros.control.tuning import Tuning
from nama_ros.mpc.arrays import Array
from nama_ros.mpc.estimation.observer import Observer
from nama_ros.mpc.estimation.predictor import SUBSTEPS


class Estimator:
    """Runs the observer, if there is one, then predicts over the state's age and the delay."""

    def __init__(self, sent: SentInputs, period: float, delay: float) -> None:
        self._sent = sent
        self._period = period
        self._delay = delay
        self._corrected_at: float | None = None

    def estimate(
        self, tuning: Tuning, measurement: Array, measured_at: float, now: float
    ) -> tuple[Array, Array | None]:
        """The state at `now` plus the delay, and the disturbance."""
        state, disturbance = measurement, None
        # What acted on the plant at some time was sent one delay earlier.
        start = max(measured_at, now - MAX_AGE * self._period) - self._delay
        is_behind = (now - start) * SUBSTEPS > self._period / 2
        if tuning.observer is not None:
            state, disturbance = self._observe(tuning.observer, measurement, start)
        if is_behind:
            if tuning.has_angles:  # the model holds in one turn alone
                state = tuning.targets.place_angles(state)
            state = tuning.predictor.advance(state, self._sent.spells(start, now), disturbance)
        return state, disturbance

    def first_state(self, tuning: Tuning, measurement: Array) -> Array:
        """The state as one measurement shows it, whatever the inputs were."""
        if tuning.observer is None:
            return measurement
        self.forget(tuning)
        state = tuning.observer.correct(measurement)[0]
        self.forget(tuning)
        return state

    def forget(self, tuning: Tuning) -> None:
        self._corrected_at = None
        if tuning.observer is not None:
            tuning.observer.reset()

    def _observe(
        self, observer: Observer, measurement: Array, time: float
    ) -> tuple[Array, Array | None]:
        if self._corrected_at is not None:
            elapsed = min(time - self._corrected_at, MAX_AGE * self._period)
            periods = max(round(elapsed / self._period), 1)
            step = elapsed / periods
            for left in range(periods, 0, -1):
                observer.predict(self._sent.mean(time - left * step, time - (left - 1) * step))
        self._corrected_at = time
        return observer.correct(measurement)
