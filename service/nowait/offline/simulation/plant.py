"""The machines, resources and calendars of the simulated floor, with their outages and breakdowns."""

from collections.abc import Iterable, Iterator
from heapq import heappop, heappush
from itertools import islice

from nowait.contract import events as ev
from nowait.offline.simulation.noise import RandomDraws
from nowait.offline.simulation.outages import after_down, after_up, still_ahead
from nowait.workshop.assets import Asset, Outage
from nowait.workshop.calendar import CYCLE
from nowait.workshop.hours import NamedCalendar, hours_of
from nowait.workshop.machines import Machine
from nowait.workshop.overtime import Overtime
from nowait.workshop.resources import Resource

_BREAKDOWN = "simulated breakdown"  # a name, so that it and the log's outages do not end each other


class Plant:
    """Its machines and resources are as the scheduler is told: a breakdown has an estimated end."""

    def __init__(self, draws: RandomDraws, start: int, repair_time: int) -> None:
        self.machines: dict[str, Machine] = {}
        self.resources: dict[str, Resource] = {}
        self.families: dict[str, str | None] = {}  # of each machine's last work
        self.outage_edition = 0  # goes up with each change to the outages
        self._calendars: dict[str, NamedCalendar] = {}
        self._overtime = Overtime()
        self._draws, self._start, self._repair_time = draws, start, repair_time
        self._breakdowns: dict[str, Iterator[tuple[int, int]]] = {}
        self._turns: list[tuple[int, str, int | None]] = []  # a breakdown with its end, or a repair

    def machine(self, name: str, now: int) -> Machine:
        if name not in self.machines:
            self.machines[name] = Machine(name)
            self.machines[name].set_hours(hours_of(None, self._calendars))
            self._breakdowns[name] = self._draws.breakdowns(name, self._start)
            self._await_breakdown(name, now)
        return self.machines[name]

    def admit(self, event: ev.Event, now: int) -> None:
        match event:
            case ev.MachineDefined():
                machine = self.machine(event.machine, now)
                machine.define(event, hours_of(event, self._calendars, self._overtime.spans_of(machine)))
            case ev.ResourceDefined():
                resource = self.resources.setdefault(
                    event.resource, Resource(event.resource, definition=event)
                )
                resource.definition = event
                self._follow_hours([resource])
            case ev.CalendarDefined():
                self._calendars[event.calendar] = NamedCalendar(event)
                self._follow_hours(self._assets())
            case ev.OvertimePlanned() | ev.OvertimeCancelled():
                self._overtime = Overtime([*self._overtime.log, (now, event)])
                self._follow_hours(self._assets())
            case ev.MachineDown():
                machine = self.machine(event.machine, now)
                self._set_outages(machine, after_down(machine.outages, event, self._repair_time), now)
            case ev.MachineUp() if event.machine in self.machines:
                machine = self.machines[event.machine]
                self._set_outages(machine, after_up(machine.outages, event, now, 1), now)
            case ev.ResourceDown():
                resource = self.resources[event.resource]
                self._set_outages(resource, after_down(resource.outages, event, self._repair_time), now)
            case ev.ResourceUp():
                resource = self.resources[event.resource]
                self._set_outages(resource, after_up(resource.outages, event, now, resource.most), now)

    def machines_down(self, now: int) -> list[str]:
        return [name for name, each in self.machines.items() if each.outages and _in_progress(each, now)]

    def units_left(self, now: int) -> dict[str, int]:
        """Of each resource that an outage has struck. These units can stay on past their shift."""
        return {
            name: each.most - sum(outage.units or each.most for outage in outages)
            for name, each in self.resources.items()
            if (outages := _in_progress(each, now))
        }

    def moments(self, now: int) -> list[int]:
        """When an outage begins or is due to end, or some units of a resource come or go. Some are past."""
        moments = [edge for each in self._assets() for outage in each.outages for edge in outage[:2]]
        for resource in self.resources.values():
            if resource.varies:
                moments += [moment for moment, _ in islice(resource.steps(now, now + CYCLE), 2)]
        return [*moments, self._turns[0][0]] if self._turns else moments

    def pass_time(self, now: int) -> None:
        for each in self._assets():
            if each.outages and any(outage.until <= now for outage in each.outages):
                self._set_outages(each, each.outages, now)

    def break_and_repair(self, now: int) -> Iterator[tuple[ev.MachineDown | ev.MachineUp, int | None]]:
        """Each breakdown and repair that is due. The end of a breakdown is for the floor alone to know."""
        while self._turns and self._turns[0][0] <= now:
            _, name, repaired = heappop(self._turns)
            kind = ev.MachineUp if repaired is None else ev.MachineDown
            self.admit(event := kind(time=now, machine=name, outage=_BREAKDOWN), now)
            if repaired is None:
                self._await_breakdown(name, now)
            else:
                heappush(self._turns, (repaired, name, None))
            yield event, repaired

    def _await_breakdown(self, name: str, now: int) -> None:
        if span := next((span for span in self._breakdowns[name] if span[1] > now + 1), None):
            heappush(self._turns, (max(span[0], now + 1), name, span[1]))

    def _assets(self) -> list[Machine | Resource]:
        return [*self.machines.values(), *self.resources.values()]

    def _follow_hours(self, assets: Iterable[Machine | Resource]) -> None:
        for each in assets:
            each.set_hours(hours_of(each.definition, self._calendars, self._overtime.spans_of(each)))

    def _set_outages(self, asset: Asset, outages: Iterable[Outage], now: int) -> None:
        asset.set_outages(still_ahead(outages, now, self._repair_time))
        self.outage_edition += 1


def _in_progress(asset: Asset, now: int) -> list[Outage]:
    return [outage for outage in asset.outages if outage.start <= now < outage.until]
