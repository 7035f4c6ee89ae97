"""Decides which stock each operation takes, and so turns levels into releases and edges.

To *peg* an operation is to tie it to the supplies, or the work, that it gets its stock from. Any plan of the
pegged problem keeps all levels above zero, so no search but CP-SAT needs to know of stock. The first to start
take the first stock to come. So a valid plan stays valid, and other keys than its starts give another
share-out.
"""

from collections import defaultdict
from heapq import heapify, heappop, heappush

import numpy as np

from nowait.planning.kernels.paths import earliest_ends, paths_to_root, shortest_durations, spread
from nowait.planning.problem import (
    EDGE,
    FREE,
    NEVER,
    NONE,
    Integers,
    Plan,
    Problem,
    Table,
    expand_ranges,
    group_of_operations,
    make_problem,
    make_table,
    record_type,
    setups_at,
)
from nowait.planning.stock_order import in_stock_order

PEG = record_type(operation=np.int64, item=np.int64, maker=np.int64, time=np.int64)  # the maker may be NONE


def has_stock(problem: Problem) -> bool:
    return bool(len(problem.plant.flows))


def urgencies(problem: Problem) -> Integers:
    """Each operation's last start that would leave its order on time, with no queue."""
    durations = shortest_durations(problem)
    due: Integers = problem.orders["due"][problem.operations["order"]]
    return due - paths_to_root(problem, durations)[0] - durations


def turns_by_hint(problem: Problem, hint: Plan) -> Integers:
    """Work that the hint lacks comes last."""
    return np.where(hint.option == NONE, NEVER + urgencies(problem), hint.start)


def turns_by_urgency(problem: Problem, hint: Plan) -> Integers:
    """Promised work keeps its stock."""
    is_promised = (problem.operations["commitment"] != FREE) & (hint.option != NONE)
    return np.where(is_promised, hint.start, NEVER + urgencies(problem))


class Pegging:
    """`problem` has no stock, and may have the operations in another order. Raises `NoStock`.

    Those with the least `turns` get their stock first. The hint says when work that makes stock will end.
    """

    def __init__(self, whole: Problem, hint: Plan, turns: Integers | None = None) -> None:
        self.problem, self.kept, self.pegs = whole, np.arange(len(hint.start)), np.zeros(0, PEG)
        self._shift = np.zeros(len(hint.start), np.int64)
        if not has_stock(whole):
            return
        turns = turns_by_hint(whole, hint) if turns is None else turns
        ends = (
            hint.end
            if NONE not in hint.option
            else np.where(hint.option == NONE, earliest_ends(whole), hint.end)
        )
        self.pegs = _first_come(whole, turns, ends)
        is_bound = spread(whole, whole.operations["latest_start"] < NEVER, False)[self.pegs["operation"]]
        starts = np.where(whole.operations["pinned"], whole.operations["latest_start"], hint.start)
        if (is_bound & (self.pegs["time"] > starts[self.pegs["operation"]])).any():  # a pin goes first
            turns = turns.copy()
            turns[self.pegs["operation"][is_bound]] = starts[self.pegs["operation"][is_bound]] - NEVER
            self.pegs = _first_come(whole, turns, ends)
        if (kept := _in_sequence(whole, self.pegs)) is None:
            self.pegs = _one_by_one(whole, in_stock_order(whole, turns), ends)
            kept = _in_sequence(whole, self.pegs)
        assert kept is not None
        self.kept, self.problem = kept, self._pegged(whole, kept)

    def _pegged(self, whole: Problem, kept: Integers) -> Problem:
        pegs, operations, position = self.pegs, whole.operations[kept], np.argsort(kept)
        bought, made = pegs[pegs["maker"] == NONE], pegs[pegs["maker"] != NONE]
        np.maximum.at(operations["release"], position[bought["operation"]], bought["time"])
        pairs = np.unique(np.column_stack([made["maker"], made["operation"]]), axis=0)
        links = make_table(EDGE, len(pairs), max_lag=NEVER, predecessor=pairs[:, 0], successor=pairs[:, 1])
        own = whole.edges[whole.edges["share"] == 0]
        is_new = ~np.isin(
            pairs @ [len(kept), 1], own["predecessor"].astype(np.int64) * len(kept) + own["successor"]
        )
        edges, lots = np.concatenate([whole.edges, links[is_new]], dtype=EDGE), whole.plant.lots.copy()
        for table, end in (edges, "predecessor"), (edges, "successor"), (lots, "successor"):
            table[end] = position[table[end]]
        options = whole.options[expand_ranges(operations["first_option"], operations["end_option"])[0]]
        self._shift = operations["end_option"] - np.cumsum(
            operations["end_option"] - operations["first_option"]
        )
        for name in "first_option", "end_option", "safe_option":
            operations[name] -= self._shift.astype(np.int32)
        plant = whole.plant._replace(
            lots=lots, flows=whole.plant.flows[:0], supplies=whole.plant.supplies[:0]
        )
        return make_problem(whole.orders, operations, options, edges, whole.shop, plant)

    def part_of(self, plan: Plan) -> Plan:
        """A plan or a hint of the whole, as one of `problem`."""
        if not len(self.pegs):
            return plan
        option, start, end = (column[self.kept] for column in plan[:3])
        return Plan(
            np.where(option == NONE, NONE, option - self._shift),
            start,
            end,
            plan.picks,
            setups_at(plan, self.kept),
        )

    def put_back(self, plan: Plan) -> Plan:
        if not len(self.pegs):
            return plan
        at = np.argsort(self.kept)
        return Plan(
            (plan.option + self._shift)[at], plan.start[at], plan.end[at], plan.picks, setups_at(plan, at)
        )


def _first_come(problem: Problem, turns: Integers, ends: Integers) -> Table:
    """An item's takings and supplies are laid along one line of amounts, and matched where they overlap.

    An item of which there is too little has its last takers pegged to themselves, which no order can hold.
    """
    flows, supplies = problem.plant.flows, problem.plant.supplies
    takes, makes = flows[flows["amount"] < 0], flows[flows["amount"] > 0]
    sources = make_table(PEG, len(supplies) + len(makes), maker=NONE)
    sources["item"], sources["maker"][len(supplies) :] = (
        np.append(supplies["item"], makes["item"]),
        makes["operation"],
    )
    sources["time"] = np.append(supplies["time"], ends[makes["operation"]])
    order = np.lexsort((sources["maker"], sources["time"], sources["item"]))
    sources, given = (
        sources[order],
        np.append(0, np.cumsum(np.append(supplies["amount"], makes["amount"])[order])),
    )
    takes = takes[np.lexsort((takes["operation"], turns[takes["operation"]], takes["item"]))]
    taken = np.append(0, np.cumsum(-takes["amount"]))
    offset = (
        given[np.searchsorted(sources["item"], takes["item"])]
        - taken[np.searchsorted(takes["item"], takes["item"])]
    )
    first = np.searchsorted(given, taken[:-1] + offset, "right") - 1
    end = np.searchsorted(given, taken[1:] + offset)
    is_short = end > np.searchsorted(sources["item"], takes["item"], "right")
    listed, taker = expand_ranges(first * ~is_short, np.where(is_short, 1, end))
    pegs = np.concatenate([sources, make_table(PEG, 1)], dtype=PEG)[listed]
    pegs["operation"] = takes["operation"][taker]
    pegs["maker"][is_short[taker]] = pegs["operation"][is_short[taker]]
    return pegs


def _one_by_one(problem: Problem, sequence: list[int], ends: Integers) -> Table:
    """Each operation takes the first to come of the supplies, and of what those ahead of it make."""
    pools, flows, pegs = defaultdict[int, list[list[int]]](list), defaultdict(list), []
    for amount, time, item in problem.plant.supplies.tolist():
        heappush(pools[item], [time, NONE, amount])
    for amount, operation, item in sorted(problem.plant.flows.tolist()):
        flows[operation].append((amount, item))
    for operation in sequence:
        for amount, item in flows[operation]:
            if amount > 0:
                heappush(pools[item], [int(ends[operation]), operation, amount])
            while amount < 0:
                time, maker, left = source = pools[item][0]
                pegs.append((operation, item, maker, time))
                amount, source[2] = amount + left, left + amount
                if source[2] <= 0:
                    heappop(pools[item])
    return np.array(pegs, PEG)


def _in_sequence(problem: Problem, pegs: Table) -> Integers | None:
    """The operations with each maker ahead of its takers, and otherwise as they are. None if none can be."""
    made, edges, group = pegs[pegs["maker"] != NONE], problem.edges, group_of_operations(problem)
    if not (is_backwards := made["maker"] >= made["operation"]).any():
        return np.arange(len(group))
    if (group[made["maker"]] == group[made["operation"]])[is_backwards].any():
        return None
    ahead, behind = (
        group[np.append(edges[a], made[b])] for a, b in (("predecessor", "maker"), ("successor", "operation"))
    )
    ahead, behind = ahead[ahead != behind], behind[ahead != behind]
    missing, successors = np.bincount(behind, minlength=len(problem.groups)).tolist(), defaultdict(list)
    for one, other in zip(ahead.tolist(), behind.tolist(), strict=True):
        successors[one].append(other)
    ready, listed = [at for at, count in enumerate(missing) if not count], []
    heapify(ready)
    while ready:
        listed.append(heappop(ready))
        for other in successors[listed[-1]]:
            missing[other] -= 1
            if not missing[other]:
                heappush(ready, other)
    if len(listed) < len(missing):
        return None
    return expand_ranges(problem.groups["first"][listed], problem.groups["end"][listed])[0]
