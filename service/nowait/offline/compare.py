"""Replays one log several times, with different engines and settings, side by side on the cores."""

import multiprocessing
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

from nowait.audit import Terms, check
from nowait.contract.schedules import Revision
from nowait.offline.logs import Log
from nowait.offline.processes import load_solvers, prepare_process
from nowait.offline.replay import Observers, Replay
from nowait.offline.tally import Tally
from nowait.planning.engine import Engine
from nowait.workshop.settings import Settings

EngineMaker = Callable[[Callable[[str], None]], Engine]  # given where to tell what the engine cannot do


@dataclass(frozen=True, slots=True)
class Trial:
    """One replay. It is sent to another process, so `make_engine` must pickle."""

    log: Log
    make_engine: EngineMaker
    settings: Settings
    seconds_per_hour: float | None = None  # of search, for each simulated hour. None is repeatable
    checked: bool = False

    @property
    def time_limit(self) -> float | None:
        """For each window. A plant's solver runs all day, so every window gets the same in all."""
        return None if self.seconds_per_hour is None else self.seconds_per_hour * self.settings.window / 3600


@dataclass(frozen=True, slots=True)
class Result:
    engine: str
    tally: Tally
    seconds: float  # that the replay took
    notices: list[str]
    faults: list[str] | None  # None when the revisions were not checked


def run_trial(trial: Trial) -> Result:
    notices: list[str] = []
    engine, settings = trial.make_engine(notices.append), trial.settings
    with tempfile.TemporaryFile() as lines:
        keep = Observers(revision=lambda _, line: lines.writelines([line, b"\n"]))
        began = time.monotonic()
        tally = Replay(settings, trial.time_limit, engine, keep if trial.checked else None).run(trial.log)
        seconds, faults = time.monotonic() - began, None
        if trial.checked:
            lines.seek(0)
            terms = Terms(
                settings.feedback,
                settings.strict_machines,
                settings.window,
                settings.repair_time,
                settings.promise,
                settings.learn,
            )
            faults = check(list(trial.log), map(Revision.model_validate_json, lines), terms).faults
    return Result(engine.name, tally, seconds, notices, faults)


def run_trials(trials: Sequence[Trial], processes: int) -> Iterator[Result]:
    """The results in the order of the trials. More processes than cores would distort the times."""
    if (processes := min(processes, len(trials))) <= 1:
        load_solvers()
        yield from map(run_trial, trials)
        return
    with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), prepare_process) as pool:
        yield from pool.map(run_trial, trials)
