"""The closed loop without ROS: the node's own pilot, on a simulated clock."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from nama_ros.config import Config
from nama_ros.control import Command, Pilot
from nama_ros.mpc.errors import ConfigError
from nama_ros.sim.log import Log, Solve
from nama_ros.sim.plant import SAME_INSTANT, Plant
from nama_ros.sim.track import reference_to_send


def simulate(config: Config, on_step: Callable[[], object] = lambda: None) -> Log:
    """Runs `simulation.steps` periods, or fewer if the plant breaks down. Solves take no time."""
    if config.simulation.steps == 0:
        raise ConfigError("simulation.steps", "0 (until stopped) needs ROS; give a number of steps")
    plant, pilot, log = Plant(config), Pilot(config), Log(config)
    last_command = plant.initial_input
    while not plant.finished:
        solve = None
        for time, command in _commands(pilot, plant, config.problem.dt):
            last_command = command.input
            plant.command(last_command, time - plant.time)
            if command.solution is not None:
                solve = Solve.from_statistics(command.statistics())
        log.step(plant, last_command, solve)
        on_step()
    return log


def _commands(pilot: Pilot, plant: Plant, period: float) -> Iterator[tuple[float, Command]]:
    """What the pilot sends during one period, and when."""
    now, end = plant.time, plant.time + period * (1 - SAME_INSTANT)
    if (reference := reference_to_send(plant, pilot.tuning.config.simulation.path)) is not None:
        pilot.on_reference(reference, now)
    if (preview := plant.signal_preview()) is not None:
        pilot.on_signals(preview, now)
    if (measurement := plant.measure()) is not None and (command := pilot.on_state(measurement, now)):
        yield now, command
    while (due := pilot.next_tick()) is not None and due < end:
        now = max(now, due)
        if command := pilot.on_tick(now):
            yield now, command
