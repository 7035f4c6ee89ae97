"""Which standard times the floor's reports show to be off."""

import math
from collections.abc import Iterator

from nowait.contract.advice import StandardTime, StandardTimes
from nowait.workshop.machines import Machine
from nowait.workshop.workshop import Workshop

_LEAST_ERROR = 0.05  # nobody would correct a routing for less


def standard_times(workshop: Workshop) -> StandardTimes:
    machines = workshop.floor.machines.values()
    off = (each for machine in machines for each in _off_on(machine))
    return StandardTimes(
        workshop=workshop.name,
        revision=workshop.revision,
        learn=workshop.floor.settings.learn,
        runs=sum(len(machine.timings.runs) for machine in machines),
        off=sorted(off, key=lambda each: (-abs(math.log(each.factor)), each.machine, each.work or "")),
    )


def _off_on(machine: Machine) -> Iterator[StandardTime]:
    """Work that is right on a machine that is off is listed too, or it would be corrected with the rest."""
    timings = machine.timings
    machine_is_off = abs(timings.machine.factor - 1) >= _LEAST_ERROR
    for work, (runs, factor) in [(None, timings.machine), *timings.standards.items()]:
        if machine_is_off or abs(factor - 1) >= _LEAST_ERROR:
            yield StandardTime(machine=machine.name, work=work, runs=runs, factor=max(0.01, round(factor, 2)))
