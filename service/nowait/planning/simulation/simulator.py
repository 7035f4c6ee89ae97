"""Sets the simulated floor up for a problem, and plays futures on it."""

import numpy as np

from nowait.planning.kernels.paths import paths_to_root
from nowait.planning.problem import (
    NEVER,
    NONE,
    Integers,
    Mask,
    Problem,
    Table,
    make_table,
    operation_of_options,
    record_type,
)
from nowait.planning.sequences import open_clock
from nowait.planning.simulation.kernels import floor, priorities, rules, state
from nowait.planning.simulation.kernels.state import Draws, FloorState, Layout, Policy, Simulation
from nowait.planning.simulation.weights import RuleWeights

_WEEK = 7 * 86_400
_WEIGHTS = record_type(**dict.fromkeys(RuleWeights._fields, np.float64))


class Simulator:
    """`begun` says what is running or done at `now`; see `state.BEGUN`. By default nothing is."""

    def __init__(self, problem: Problem, now: int, begun: Table = None) -> None:
        self.problem, self.now = problem, now
        operations, shop, plant = problem.operations, problem.shop, problem.plant
        room = np.bincount(problem.options["machine"], minlength=len(shop.machines))
        self.calendar, self._stretch = self._working_clock(room)
        self.durations = problem.options["duration"] * self._stretch[problem.options["machine"]]
        self.tickets = self._tickets()
        self._machines = np.count_nonzero(room)
        by_path = np.lexsort((-self.tickets["own"] - self.tickets["after"], operations["order"]))
        self.layout = Layout(
            operation_of=operation_of_options(problem),
            predecessors=np.bincount(problem.edges["successor"], minlength=len(operations)),
            first_waiting=np.cumsum(room) - room,
            changes=np.unique(np.concatenate([shop.openings["start"], plant.steps["start"]])),
            by_path=by_path,
            first_by_path=np.searchsorted(operations["order"][by_path], np.arange(len(problem.orders) + 1)),
            begun=make_table(state.BEGUN, len(operations), option=NONE) if begun is None else begun,
        )
        self.floor = FloorState(
            clock=make_table(state.CLOCK, 1),
            orders=make_table(state.PROGRESS, len(problem.orders)),
            tasks=make_table(state.TASK, len(operations)),
            stations=make_table(state.STATION, len(shop.machines)),
            pools=make_table(state.POOL, len(plant.resources)),
            picks=np.zeros(len(plant.needs), np.int64),
            waiting=np.zeros(len(problem.options), np.int64),
            called=np.zeros(len(shop.machines), np.int64),
            events=np.zeros(len(operations) + len(plant.needs) + 2, np.int64),
        )
        self.draws = Draws(
            np.ones(len(operations)), np.zeros(len(problem.orders), np.int64), np.ones(len(shop.machines))
        )

    def working_time(self, moments: Integers) -> Integers:
        """On the clock that rules go by, which is the open time of a typical machine."""
        opened: Integers = open_clock(self.problem.shop, np.full(len(moments), self.calendar), moments)[0]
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
                calendar=self.calendar,
                typical=own.mean(),
                machines=self._machines,
                has_instants=not options["duration"].all(),
            ),
            weights=np.zeros(1, _WEIGHTS),
            tickets=self.tickets,
            offers=make_table(
                priorities.OFFER,
                len(options),
                rank=priorities.UNRANKED,
                duration=self.durations,
                is_open=self.suits(slower),
            ),
            picks=np.full(len(self.problem.plant.needs), NONE),
        )

    def suits(self, slower: float) -> Mask:
        """The options that take at most so many times their operation's shortest time."""
        is_suited: Mask = self.durations <= slower * self.tickets["own"][self.layout.operation_of] + 1
        return is_suited

    def own_policy(self, weights: RuleWeights, *, looks_ahead: bool) -> Policy:
        """By nowait's own rule."""
        policy = self.policy(priorities.OWN_RULE, weights.slowest)
        policy.rule["looks_ahead"] = looks_ahead
        return policy._replace(weights=np.array([tuple(weights)], _WEIGHTS))

    def ranks(self, policy: Policy) -> Table:
        """Each option's priority now, as if its parts were there."""
        self.play_as_stated(policy, self.now, ranks := np.empty(len(self.problem.options)))
        return ranks

    def play_as_stated(self, policy: Policy, until: int = NEVER, ranks: Table = None) -> Integers:
        """The one future in which all work takes its stated time."""
        problem = self.problem
        factors, delays = np.ones((1, len(problem.operations))), np.zeros((1, len(problem.orders)), np.int64)
        completions: Integers = self.play(policy, factors, delays, until, ranks)[0]
        return completions

    def play(
        self, policy: Policy, factors: Table, delays: Table, until: int = NEVER, ranks: Table = None
    ) -> Table:
        """Each order's completion in each future, or NEVER. `floor` is left as the last future has it."""
        completions = np.empty((max(1, len(factors)), len(self.problem.orders)), np.int64)
        run = Simulation(self.problem, self.layout, policy, self.draws, self.floor)
        factors, delays = np.ascontiguousarray(factors), np.ascontiguousarray(delays)
        floor.play(
            run, self.now, until, factors, delays, completions, np.empty(0) if ranks is None else ranks
        )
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
            weight=problem.orders["weight"][order] / problem.orders["weight"].mean(),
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
