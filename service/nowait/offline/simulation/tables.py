"""The compiled floor for the work that is open, and which row of its tables stands for what."""

from collections.abc import Collection, Mapping

import numpy as np

from nowait.offline.simulation.noise import RandomDraws
from nowait.offline.simulation.order_book import OrderBook
from nowait.offline.simulation.orders import Run, Work, lasting_needs
from nowait.offline.simulation.plant import Plant
from nowait.offline.simulation.problems import CALENDARS_HOLD, problem_of, with_calendars
from nowait.planning.problem import NEVER, NONE, Integers, Row, Table
from nowait.planning.simulation.kernels.state import RANDOM_STATES
from nowait.planning.simulation.stepping import SteppedSimulator

_HISTORY = ("idle_since", "worked", "stated")  # of a station


class FloorTables:
    """They hold until an order or a definition changes. New ones then `take_over` the work under way."""

    def __init__(
        self,
        book: OrderBook,
        plant: Plant,
        running: Collection[Work],
        draws: RandomDraws,
        now: int,
    ) -> None:
        wanted = [
            work for order in book.open_orders.values() for work in order.work.values() if work.end is None
        ]
        self.works = wanted + [work for work in running if not work.is_wanted]
        self.indices = {work: index for index, work in enumerate(self.works)}
        self.pinned = [work for work in wanted if work.pin]
        self.takers = [work for work in wanted if work.spec.uses]
        self.machines = {name: number for number, name in enumerate(plant.machines)}
        self._machine_names, self._resource_names = list(plant.machines), list(plant.resources)
        self._plant, self._draws = plant, draws
        self._outage_edition, self.valid_until = plant.outage_edition, now + CALENDARS_HOLD
        self.simulator = SteppedSimulator(problem_of(self.indices, book, plant, now), now)
        self.tasks: Table = self.simulator.floor.tasks
        self._has_begun = np.zeros(len(self.works), np.bool_)
        self.tasks["announced"] = [
            max([work.order.placed, *(each.start or 0 for each in work.predecessors)]) for work in self.works
        ]
        self.simulator.draws.factors[:], self.tasks["halts"] = zip(
            *map(self._attempt, self.works), strict=True
        )
        self.simulator.draws.paces[:] = list(map(draws.pace, plant.machines))
        self.simulator.floor.clock["random"] = draws.stream("strays", now).randrange(1, RANDOM_STATES)

    def take_over(self, old: "FloorTables", running: Collection[Work]) -> None:
        floor, operations = self.simulator.floor, self.simulator.problem.operations
        for name in _HISTORY:
            floor.stations[name][: len(old.machines)] = old.simulator.floor.stations[name]
        for work in running:
            assert work.run
            index = self.indices[work]
            self.tasks[index], self._has_begun[index] = old.tasks[old.indices[work]], True
            self.tasks["option"][index] = self.option(work, work.run.machine)
            # Its end finishes any steps that a new routing has put ahead of it, and the kernel cannot know.
            self.tasks["halts"][index] |= any(each.end is None for each in work.predecessors)
            self.tasks["halts"][index] |= self._attempt(work)[1]
            needs = slice(operations["first_need"][index], operations["end_need"][index])
            floor.picks[needs] = list(map(self._resource_names.index, work.run.resources))

    def follow_calendars(self, now: int) -> None:
        if self._outage_edition != self._plant.outage_edition or now >= self.valid_until:
            self._outage_edition, self.valid_until = self._plant.outage_edition, now + CALENDARS_HOLD
            old = self.simulator
            self.simulator = SteppedSimulator(with_calendars(old.problem, self._plant, now), now)
            self.simulator.floor, self.simulator.draws = old.floor, old.draws

    def task(self, work: Work) -> Row:
        return self.tasks[self.indices[work]]

    def rows(self, works: Collection[Work]) -> Integers:
        return np.fromiter(map(self.indices.__getitem__, works), np.int64, len(works))

    def option(self, work: Work, machine: str) -> int:
        first = self.simulator.problem.operations["first_option"][self.indices[work]]
        return int(first) + list((work.run.spec if work.run else work.spec).machines).index(machine)

    def picks(self, work: Work, units: Mapping[str, int]) -> dict[int, int]:
        """The candidate for each need, from a row's sums. Empty if they do not plainly meet the needs."""
        problem, left, picks = self.simulator.problem, dict(units), {}
        needs = enumerate(lasting_needs(work.spec), problem.operations["first_need"][self.indices[work]])
        for number, need in sorted(needs, key=lambda each: len(left.keys() & each[1].any)):
            if (name := next((name for name in need.any if left.get(name, 0) >= need.count), None)) is None:
                return {}
            left[name] -= need.count
            picks[number] = problem.plant.needs["first_candidate"][number] + need.any.index(name)
        return picks

    def take_new_runs(self) -> dict[Work, Run]:
        """The work that has begun since the last call, in the order of its starts."""
        problem, picks = self.simulator.problem, self.simulator.floor.picks
        begun = np.flatnonzero((self.tasks["option"] != NONE) & ~self._has_begun)
        begun = begun[np.argsort(self.tasks["start"][begun], kind="stable")]
        self._has_begun[begun] = True
        options, operations = problem.options[self.tasks["option"][begun]], problem.operations[begun]
        columns = (
            begun,
            options["machine"],
            options["duration"],
            operations["first_need"],
            operations["end_need"],
        )
        return {
            self.works[index]: Run(
                self.works[index].spec,
                self._machine_names[machine],
                tuple(self._resource_names[each] for each in picks[first:end].tolist() if seconds),
            )
            for index, machine, seconds, first, end in zip(*(each.tolist() for each in columns), strict=True)
        }

    def options(self, work: Work) -> slice:
        return slice(*self.simulator.problem.operations[["first_option", "end_option"]][self.indices[work]])

    def put_back(self, work: Work) -> None:
        """For another attempt."""
        index, task = self.indices[work], self.task(work)
        task["option"], task["start"], task["end"], self._has_begun[index] = NONE, NEVER, NEVER, False
        self.simulator.draws.factors[index], task["halts"] = self._attempt(work)

    def note_idle(self, machine: str, now: int, *, was_busy: bool = False) -> None:
        """No setup that it has made before now counts."""
        if (number := self.machines.get(machine)) is not None:
            since = self.simulator.floor.stations["idle_since"]
            since[number] = now if was_busy else max(since[number], now)

    def _attempt(self, work: Work) -> tuple[float, bool]:
        """Its factor, and whether the floor must stop at its end: for a failure, or to look at the stock."""
        factor, fails = self._draws.run(*work.key, work.scrapped)
        is_watched = bool(work.spec.makes) or any(each.spec.uses for each in work.successors)
        return factor, fails or is_watched or work.in_run < work.missing * bool(work.run)
