"""`nama reproduce`."""

from __future__ import annotations

import argparse
import itertools
import tempfile
from pathlib import Path

from nama_ros.mpc.errors import ConfigError

HELP = "rerun the NAMA paper's experiments, and write their tables and figures"

STARTS, QUICK_STARTS = 50, 3
TABLES = "tables.md"
FIGURES = ("aircraft_closed_loop.png", "aircraft_residuals.png", "masses.png")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--quick",
        action="store_true",
        help=f"start each chain of masses {QUICK_STARTS} times, not {STARTS}",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="where to write; the default is a new folder, out/paper or else out/paper-2 and so on",
    )
    parser.add_argument("--force", action="store_true", help="replace earlier results in DIR")


def run(args: argparse.Namespace) -> int:
    folder = args.out or _unused_folder()
    _prepare(folder, args.force)

    from tqdm import tqdm

    from nama_ros.sim.paper import aircraft, figures, masses, tables

    problem, starts = aircraft.aircraft_problem(), QUICK_STARTS if args.quick else STARTS
    chains = list(itertools.product(masses.ACTUATORS, masses.HORIZONS))
    flights, histories, trials = {}, {}, []
    for method in tqdm(aircraft.METHODS, "aircraft", unit="method", disable=None):
        flights[method] = aircraft.fly(problem, method)
        histories[method] = aircraft.first_residuals(problem, method)
    with tqdm(desc="masses", total=len(chains) * starts, unit="start", disable=None) as bar:
        for actuators, horizon in chains:
            trials += masses.run_trials(actuators, horizon, starts, bar.update)

    text = f"{tables.aircraft_table(list(flights.values()))}\n{tables.masses_table(trials)}"
    (folder / TABLES).write_text(text)
    drawn = (
        figures.closed_loop(flights[aircraft.PAPERS_CHOICE]),
        figures.residuals(histories),
        figures.chain_times(trials),
    )
    for name, figure in zip(FIGURES, drawn, strict=True):
        figure.savefig(folder / name)
    print(f"{text}\nSaved {TABLES}, {', '.join(FIGURES)} in {folder.absolute()}")
    return 0


def _unused_folder() -> Path:
    names = itertools.chain(["paper"], (f"paper-{number}" for number in itertools.count(2)))
    return next(path for name in names if not (path := Path("out", name)).exists())


def _prepare(folder: Path, force: bool) -> None:
    """Find out now, not after the run, whether the results can be saved."""
    for file in (folder / name for name in (TABLES, *FIGURES)):
        if file.exists() and not force:
            raise ConfigError("--out", f"{file} exists; choose another folder, or add --force")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        for file in (folder / name for name in (TABLES, *FIGURES)):
            if file.exists():
                file.open("ab").close()
    except OSError as error:
        raise ConfigError("--out", f"cannot write in {folder}: {error.strerror}") from None
