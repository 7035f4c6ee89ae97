"""Which standard times the floor's reports show to be off."""

import math
from collections.abc import Iterator

from nowait.contract.advice import StandardTime, StandardTimes
from nowait.workshop.learning import lessons
from nowait.workshop.timings import Timings
from nowait.workshop.workshop import Workshop

_LEAST_ERROR = 0.05  # nobody would correct a routing for less


def standard_times(workshop: Workshop) -> StandardTimes:
    by_machine = lessons(workshop.floor)
    off = (each for machine, timings in by_machine.items() for each in _off_on(machine, timings))
    return StandardTimes(
        workshop=workshop.name,
        revision=workshop.revision,
        learn=workshop.floor.settings.learn,
        runs=sum(len(timings.runs) for timings in by_machine.values()),
        off=sorted(off, key=lambda each: (-abs(math.log(each.factor)), each.machine, each.work or "")),
    )


def _off_on(machine: str, timings: Timings) -> Iterator[StandardTime]:
    """Work that is right on a machine that is off is listed too, or it would be corrected with the rest."""
    machine_is_off = abs(timings.machine.factor - 1) >= _LEAST_ERROR
    for work, (runs, factor) in [(None, timings.machine), *timings.standards.items()]:
        if machine_is_off or abs(factor - 1) >= _LEAST_ERROR:
            yield StandardTime(machine=machine, work=work, runs=runs, factor=max(0.01, round(factor, 2)))
