"""A part of a planning problem: some operations are as they were, some stand still, and the rest are gone."""

import numpy as np

from nowait.planning.problem import (
    FIXED,
    LOT,
    NEVER,
    NONE,
    SUPPLY,
    Mask,
    Plan,
    Plant,
    Problem,
    Table,
    copy_of,
    expand_ranges,
    is_fixed,
    make_problem,
    make_table,
    needs_of,
    part_of,
    setups_at,
    setups_of,
)
from nowait.planning.supplies import spare_supplies
from nowait.planning.working_time import WorkingTime


class Subproblem:
    """`free` has no successor in `still`, which is fixed where `plan` has it.

    A tie from still work becomes a latest start.
    """

    def __init__(self, whole: Problem, plan: Plan, *, free: Mask, still: Mask | None = None) -> None:
        still = np.zeros_like(free) if still is None else still
        self._whole, self._plan = whole, plan
        self.kept = np.flatnonzero(free | (still & (plan.start < plan.end)))
        rows, fixed = whole.operations[self.kept], still[self.kept]
        first = np.where(fixed, plan.option[self.kept], rows["first_option"])
        counts = np.where(fixed, 1, rows["end_option"] - rows["first_option"])
        ends = np.cumsum(counts)
        self._option_shift = first - (ends - counts)
        options = whole.options[np.repeat(self._option_shift, counts) + np.arange(counts.sum())]
        rows["first_option"], rows["end_option"] = ends - counts, ends
        rows["safe_option"] = np.where(fixed, first, rows["safe_option"]) - self._option_shift
        rows["commitment"][fixed], rows["latest_start"][fixed] = FIXED, NEVER
        rows["pinned"] &= ~fixed

        release = np.where(still, plan.start, whole.operations["release"])
        entering = whole.edges[still[whole.edges["predecessor"]] & free[whole.edges["successor"]]]
        whole_lots = entering[entering["share"] == 0]
        np.maximum.at(
            release, whole_lots["successor"], plan.end[whole_lots["predecessor"]] + whole_lots["min_lag"]
        )
        rows["release"] = release[self.kept]
        edges = whole.edges[free[whole.edges["predecessor"]] & free[whole.edges["successor"]]]
        for end in "predecessor", "successor":
            edges[end] = np.searchsorted(self.kept, edges[end])
        orders = whole.orders.copy()
        np.maximum.at(orders["settled_end"], whole.operations["order"][still], plan.end[still])
        plant = self._plant(whole, rows, entering, free, still)
        self.problem = make_problem(orders, rows, options, edges, whole.shop, plant)

    def _plant(self, whole: Problem, rows: Table, entering: Table, free: Mask, still: Mask) -> Plant:
        """Also bounds the starts in `rows` by the overlaps and ties that enter them."""
        plan, plant, needs = self._plan, whole.plant, whole.plant.needs.copy()
        fixed = expand_ranges(whole.operations["first_need"][still], whole.operations["end_need"][still])[0]
        needs["first_candidate"][fixed] = needs["safe_candidate"][fixed] = plan.picks[fixed]
        needs["end_candidate"][fixed] = plan.picks[fixed] + 1
        ties, overlaps = entering[entering["max_lag"] < NEVER], entering[entering["share"] > 0]
        tied = np.searchsorted(self.kept, ties["successor"])
        deadlines = plan.end[ties["predecessor"]] + ties["max_lag"]
        np.minimum.at(rows["latest_start"], tied, deadlines)
        lots = plant.lots[free[plant.lots["successor"]]]
        if len(overlaps):
            predecessor, successor, share = overlaps["predecessor"], overlaps["successor"], overlaps["share"]
            work = WorkingTime(whole, plan, np.bincount(predecessor, minlength=len(free)) > 0)
            first_part = work.when_done(predecessor, part_of(share, work.durations[predecessor]))
            np.maximum.at(rows["release"], np.searchsorted(self.kept, successor), first_part)
            lots = np.append(
                lots,
                make_table(LOT, len(successor), end=plan.end[predecessor], share=share, successor=successor),
            )
        lots["successor"] = np.searchsorted(self.kept, lots["successor"])
        plant = plant._replace(needs=needs, lots=lots)
        if not len(flows := plant.flows):
            return plant
        settled, own = flows[still[flows["operation"]]], flows[free[flows["operation"]]]
        times = np.where(
            settled["amount"] < 0, plan.start[settled["operation"]], plan.end[settled["operation"]]
        )
        moves = make_table(SUPPLY, len(times), amount=settled["amount"], time=times, item=settled["item"])
        own["operation"] = np.searchsorted(self.kept, own["operation"])
        return plant._replace(flows=own, supplies=spare_supplies([*plant.supplies.tolist(), *moves.tolist()]))

    def hint(self) -> Plan:
        option, start, end = (column[self.kept] for column in self._plan[:3])
        return Plan(
            np.where(option == NONE, NONE, option - self._option_shift),
            start,
            end,
            self._plan.picks,
            setups_at(self._plan, self.kept),
        )

    def part_of(self, whole: Plan) -> Plan:
        """Another plan of the whole as a hint. What stands still is where it stands."""
        fixed, own = is_fixed(self.problem), self.hint()
        option, start, end = (column[self.kept] for column in whole[:3])
        columns = np.where(option == NONE, NONE, option - self._option_shift), start, end
        picks, (needs, owner) = whole.picks.copy(), needs_of(self.problem)
        picks[needs[fixed[owner]]] = own.picks[needs[fixed[owner]]]
        option, start, end = (np.where(fixed, *pair) for pair in zip(own, columns, strict=False))
        return Plan(option, start, end, picks, own.setups)

    def put_back(self, part: Plan, into: Plan | None = None) -> Plan:
        """The whole plan, or another of the whole, with this plan of the subproblem in it."""
        whole = copy_of(into or self._plan)
        whole.option[self.kept] = part.option + self._option_shift
        whole.start[self.kept], whole.end[self.kept] = part.start, part.end
        if len(whole.picks):
            needs = needs_of(self.problem)[0]
            whole.picks[needs] = part.picks[needs]
        if len(part.setups):
            whole = whole._replace(setups=setups_of(self._whole, whole))
            whole.setups[self.kept] = part.setups
        return whole
