"""The resources as a planning problem has them: what is needed, and the units there are at each moment."""

from collections.abc import Mapping, Sequence

import numpy as np

from nowait.contract.routing import Need
from nowait.planning.problem import (
    CAPACITY_STEP,
    LOT,
    NEED,
    NEVER,
    NONE,
    RESOURCE,
    Plant,
    Table,
    make_table,
)
from nowait.workshop.assets import Asset
from nowait.workshop.calendar import CYCLE
from nowait.workshop.machines import UNLIMITED, Machine
from nowait.workshop.orders import OpenOperation, meets
from nowait.workshop.relays import Relay, members_of, useful_relays
from nowait.workshop.resources import Resource
from nowait.workshop.staffing import Holding


class PlantTables:
    """Only the resources that some need names are numbered. The pools of shared machines follow them."""

    def __init__(self, resources: Mapping[str, Resource], earliest: int, horizon: int) -> None:
        self._resources, self._earliest, self._horizon = resources, earliest, horizon
        self.numbers: dict[str, int] = {}
        self._relays: dict[tuple[tuple[str, ...], int], tuple[str, ...]] = {}
        self.lots: list[tuple[int, float, int]] = []

    def plant(
        self,
        listed: Sequence[OpenOperation],
        fixed: Sequence[bool],
        operations: Table,
        machines: tuple[Sequence[Machine], Table],
        outside: Mapping[Asset, list[Holding]],
    ) -> Plant:
        """Also fills in the operations' needs and the machines' pools."""
        needs, candidates = self._needs(listed, fixed, operations, machines)
        relays = {name: members_of(name) for name in self.numbers if isinstance(name, Relay)}
        members = [
            self.numbers.setdefault(name, len(self.numbers)) for each in relays.values() for name in each
        ]
        assets: list[Asset] = [self._resources[name] for name in self.numbers]
        for machine, row in zip(*machines, strict=True):
            if machine.shared:
                row["pool"] = NONE if machine.capacity == UNLIMITED else len(assets)
                assets += [machine] * (machine.capacity != UNLIMITED)
        steps = [self._steps(asset, outside.get(asset, [])) for asset in assets]
        ends = np.cumsum([0, *map(len, steps)])
        resources = make_table(RESOURCE, len(steps), first_step=ends[:-1], end_step=ends[1:])
        rows, bounds = [self.numbers[name] for name in relays], np.cumsum([0, *map(len, relays.values())])
        resources["first_member"][rows], resources["end_member"][rows] = bounds[:-1], bounds[1:]
        return Plant(
            needs=needs,
            candidates=np.array(candidates, np.int64),
            resources=resources,
            steps=np.concatenate([np.zeros(0, CAPACITY_STEP), *steps], dtype=CAPACITY_STEP),
            lots=np.array(self.lots, LOT),
            members=np.array(members, np.int64),
        )

    def _needs(
        self,
        listed: Sequence[OpenOperation],
        fixed: Sequence[bool],
        operations: Table,
        machines: tuple[Sequence[Machine], Table],
    ) -> tuple[Table, list[int]]:
        rows: list[int] = []  # for each need its seconds, count and candidates, and which of those is safe
        candidates: list[int] = []
        counts, numbered = [], dict[tuple[str, ...], list[int]]()
        for operation, is_fixed in zip(listed, fixed, strict=True):
            counts.append(len(operation.needs))
            for position, need in enumerate(operation.needs) if operation.needs else ():
                names, safe, seconds = need.any, operation.safe_resources[position], need.for_
                if is_fixed:
                    names = (safe := operation.claims[position].resource,)
                elif need.handover:
                    own = operation.crew[position : position + 1]
                    own = tuple(each for each in own if meets(each, need))
                    names = tuple(dict.fromkeys((*names, *self._relays_for(need), *own, safe)))
                if names not in numbered:
                    numbered[names] = [self.numbers.setdefault(name, len(self.numbers)) for name in names]
                if operation.remainder:
                    seconds = operation.seconds_of(seconds)
                candidates += numbered[names]
                rows += NEVER if seconds is None else seconds, need.count, len(names), names.index(safe)
        operations["end_need"] = np.cumsum(counts)
        operations["first_need"][1:] = operations["end_need"][:-1]
        for number, machine in enumerate(machines[0]):
            if machine.setup_needs:
                row = machines[1][number]
                row["first_need"], row["end_need"] = len(rows) // 4, len(rows) // 4 + len(machine.setup_needs)
            for need in machine.setup_needs:
                candidates += (self.numbers.setdefault(name, len(self.numbers)) for name in need.any)
                rows += NEVER if need.for_ is None else need.for_, need.count, len(need.any), 0
        lengths, units, sizes, safest = np.array(rows, np.int64).reshape(-1, 4).T
        firsts = np.cumsum(sizes) - sizes
        needs = make_table(NEED, len(firsts), seconds=lengths, count=units, first_candidate=firsts)
        needs["end_candidate"], needs["safe_candidate"] = firsts + sizes, firsts + safest
        kinds: dict[object, int] = {}
        for index in np.flatnonzero(operations["size"]).tolist():
            wanted, first = listed[index].needs, operations["first_need"][index]
            for position, need in enumerate(wanted):
                key = (
                    frozenset(need.any),
                    need.count,
                    lengths[first + position],
                    wanted[:position].count(need),
                )
                needs["kind"][first + position] = kinds.setdefault(key, len(kinds))
        return needs, candidates

    def _relays_for(self, need: Need) -> tuple[str, ...]:
        if (need.any, need.count) not in self._relays:
            tables = [self._resources[name].table(self._earliest, self._horizon) for name in need.any]
            end = min(self._horizon, self._earliest + CYCLE)
            edges = np.unique(
                np.concatenate([[end], *(each["start"] for each in tables)]).clip(self._earliest, end)
            )
            is_open = [
                each["capacity"][each["start"].searchsorted(edges[:-1], "right") - 1] >= need.count
                for each in tables
            ]
            self._relays[need.any, need.count] = useful_relays(need.any, np.array(is_open), np.diff(edges))
        return self._relays[need.any, need.count]

    def _steps(self, asset: Asset, holdings: list[Holding]) -> Table:
        if isinstance(asset, Resource):
            table = asset.table(self._earliest, self._horizon)
        else:
            assert isinstance(asset, Machine)
            table = make_table(CAPACITY_STEP, 1, capacity=asset.capacity)
        if not holdings:
            return table
        changes = {edge for each in holdings for edge in each[:2] if edge > self._earliest}
        edges = np.array(sorted(changes.union(table["start"].tolist())), np.int64)
        table = table[table["start"].searchsorted(edges, "right") - 1]
        table["start"] = edges
        for since, until, units, _ in holdings:
            is_held = (
                (np.maximum(edges, self._earliest) >= since)
                & (np.maximum(edges, self._earliest) < until)
                & (table["capacity"] >= units)
            )
            table["used"] += units * is_held
        return table
