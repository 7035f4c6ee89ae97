"""Sets the simulated floor up for a problem, and plays futures on it."""

import numpy as np

from nowait.planning.kernels.paths import paths_to_root
from nowait.planning.problem import NEVER, NONE, Integers, Problem, Table, make_table, operation_of_options
from nowait.planning.simulation.kernels import floor, priorities, rules, state
from nowait.planning.simulation.kernels.state import Draws, FloorState, Layout, Policy, Simulation
from nowait.planning.validation import open_clock

_WEEK = 7 * 86_400


class Simulator:
    """The problem's fixed operations are running at `now`, and their durations are what is left of them."""

    def __init__(self, problem: Problem, now: int) -> None:
        self.problem, self.now = problem, now
        operations, shop, plant = problem.operations, problem.shop, problem.plant
        room = np.bincount(problem.options["machine"], minlength=len(shop.machines))
        self.layout = Layout(
            operation_of=operation_of_options(problem),
            predecessors=np.bincount(problem.edges["successor"], minlength=len(operations)),
            first_waiting=np.cumsum(room) - room,
            changes=np.unique(np.concatenate([shop.openings["start"], plant.steps["start"]])),
        )
        self.floor = FloorState(
            clock=make_table(state.CLOCK, 1),
            tasks=make_table(state.TASK, len(operations)),
            stations=make_table(state.STATION, len(shop.machines)),
            pools=make_table(state.POOL, len(plant.resources)),
            picks=np.zeros(len(plant.needs), np.int64),
            waiting=np.zeros(len(problem.options), np.int64),
            called=np.zeros(len(shop.machines), np.int64),
            events=np.zeros(len(operations) + len(plant.needs) + 2, np.int64),
        )
        self._draws = Draws(np.ones(len(operations)), np.zeros(len(problem.orders), np.int64))
        self._calendar, self._stretch = self._working_clock(room)
        self.durations = problem.options["duration"] * self._stretch[problem.options["machine"]]
        self.tickets = self._tickets()

    def working_time(self, moments: Integers) -> Integers:
        """On the clock that rules go by, which is the open time of a typical machine."""
        opened: Integers = open_clock(self.problem.shop, np.full(len(moments), self._calendar), moments)[0]
        return opened

    def policy(self, rule: int, slower: float = np.inf, batching: int = rules.NO_BATCHING) -> Policy:
        """By a rule alone. Work waits for a machine that takes at most `slower` times its shortest time."""
        own, options = self.tickets["own"], self.problem.options
        return Policy(
            rule=make_table(
                priorities.RULE,
                1,
                number=rule,
                batching=batching,
                calendar=self._calendar,
                typical=own.mean(),
                has_instants=not options["duration"].all(),
            ),
            tickets=self.tickets,
            offers=make_table(
                priorities.OFFER,
                len(options),
                rank=priorities.UNRANKED,
                is_open=self.durations <= slower * own[self.layout.operation_of] + 1,
            ),
            picks=np.full(len(self.problem.plant.needs), NONE),
        )

    def play(self, policy: Policy, factors: Table, delays: Table, until: int = NEVER) -> Table:
        """Each order's completion in each future, or NEVER. `floor` is left as the last future has it."""
        completions = np.empty((max(1, len(factors)), len(self.problem.orders)), np.int64)
        run = Simulation(self.problem, self.layout, policy, self._draws, self.floor)
        factors, delays = np.ascontiguousarray(factors), np.ascontiguousarray(delays)
        floor.play(run, self.now, until, factors, delays, completions)
        return completions

    def _working_clock(self, room: Integers) -> tuple[int, Table]:
        """The machine with the median open time, and that time over each machine's own."""
        machines, now = np.arange(len(room)), np.full(len(room), self.now)
        before, after = open_clock(self.problem.shop, machines, now, now + 2 * _WEEK)
        opened, used = np.maximum(after - before, _WEEK // 20), np.flatnonzero(room)
        typical = used[np.argsort(opened[used], kind="stable")[len(used) // 2]]
        return int(typical), opened[typical] / opened

    def _tickets(self) -> Table:
        problem, edges = self.problem, self.problem.edges
        own = np.maximum(1, np.minimum.reduceat(self.durations, problem.operations["first_option"]))
        after, order = (
            paths_to_root(problem, own.astype(np.int64), across_orders=False)[0],
            problem.operations["order"],
        )
        tickets = make_table(
            priorities.TICKET,
            len(own),
            due=self.working_time(problem.orders["due"])[order],
            weight=problem.orders["weight"][order],
            own=own,
            after=after,
            successor=NONE,
            steps=1,
            is_urgent=problem.operations["handed_to"] | problem.operations["pinned"],
        )
        longest_last = np.argsort((own + after)[edges["successor"]], kind="stable")
        tickets["successor"][edges["predecessor"][longest_last]] = edges["successor"][longest_last]
        ahead = tickets["successor"].copy()
        while len(going := np.flatnonzero(ahead != NONE)):  # each round doubles the steps that are counted
            tickets["steps"][going] += tickets["steps"][ahead[going]]
            ahead[going] = ahead[ahead[going]]
        return tickets
