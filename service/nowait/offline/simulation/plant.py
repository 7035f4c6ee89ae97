"""The machines, resources and calendars of the simulated floor, with their outages and breakdowns."""

from collections.abc import Iterable, Iterator
from heapq import heappop, heappush

from nowait.contract import events as ev
from nowait.offline.simulation.luck import Luck
from nowait.offline.simulation.machines import Machine
from nowait.offline.simulation.outages import after_down, after_up, still_ahead
from nowait.offline.simulation.resources import Resource
from nowait.workshop.assets import Outage
from nowait.workshop.hours import NamedCalendar, hours_of

_BREAKDOWN = "simulated breakdown"  # a name, so that it and the log's outages do not end each other


class Plant:
    def __init__(self, luck: Luck, start: int, repair_time: int) -> None:
        self.machines: dict[str, Machine] = {}
        self.resources: dict[str, Resource] = {}
        self._calendars: dict[str, NamedCalendar] = {}
        self._luck, self._start, self._repair_time = luck, start, repair_time
        self._breakdowns: dict[str, Iterator[tuple[int, int]]] = {}
        self._turns: list[tuple[int, str, int | None]] = []  # a breakdown with its end, or a repair

    def machine(self, name: str, now: int) -> Machine:
        if name not in self.machines:
            self.machines[name] = Machine(name)
            self.machines[name].set_hours(hours_of(None, self._calendars), now)
            self._breakdowns[name] = self._luck.breakdowns(name, self._start)
            self._await_breakdown(name, now)
        return self.machines[name]

    def admit(self, event: ev.Event, now: int) -> None:
        match event:
            case ev.MachineDefined():
                self.machine(event.machine, now).define(event, hours_of(event, self._calendars), now)
            case ev.ResourceDefined():
                resource = self.resources.setdefault(event.resource, Resource(event))
                resource.known.definition = event
                resource.set_hours(hours_of(event, self._calendars))
            case ev.CalendarDefined():
                self._calendars[event.calendar] = NamedCalendar(event)
                for machine in self.machines.values():
                    machine.set_hours(hours_of(machine.known.definition, self._calendars), now)
                for resource in self.resources.values():
                    resource.set_hours(hours_of(resource.known.definition, self._calendars))
            case ev.MachineDown():
                machine = self.machine(event.machine, now)
                self._set_outages(machine, after_down(machine.known.outages, event, self._repair_time), now)
            case ev.MachineUp() if event.machine in self.machines:
                machine = self.machines[event.machine]
                self._set_outages(machine, after_up(machine.known.outages, event, now, 1), now)
            case ev.ResourceDown() | ev.ResourceUp():
                known = (resource := self.resources[event.resource]).known
                if isinstance(event, ev.ResourceDown):
                    self._set_outages(resource, after_down(known.outages, event, self._repair_time), now)
                else:
                    self._set_outages(resource, after_up(known.outages, event, now, known.most), now)

    def moments(self, now: int) -> list[int]:
        """When something may change by itself. Some are past."""
        moments = [moment for machine in self.machines.values() for moment in machine.moments()]
        for resource in self.resources.values():
            moments += [
                resource.state(now)[1],
                *(edge for each in resource.known.outages for edge in each[:2]),
            ]
        return [*moments, self._turns[0][0]] if self._turns else moments

    def pass_time(self, now: int) -> None:
        assets: list[Machine | Resource] = [*self.machines.values(), *self.resources.values()]
        for each in assets:
            if each.known.outages and any(outage.until <= now for outage in each.known.outages):
                self._set_outages(each, each.known.outages, now)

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

    def _set_outages(self, asset: Machine | Resource, outages: Iterable[Outage], now: int) -> None:
        kept = still_ahead(outages, now, self._repair_time)
        if isinstance(asset, Machine):
            asset.set_outages(kept, now)
        else:
            asset.set_outages(kept)
