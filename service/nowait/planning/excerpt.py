"""A part of a planning problem: some operations are as they were, some stand still, and the rest are gone."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from nowait.planning.engine import NoRoom
from nowait.planning.problem import FIXED, NEVER, NONE, Mask, Plan, Problem, copy_of, make_problem


class Excerpt:
    """`free` holds whole groups, and feeds nothing in `still`. That is fixed where `plan` has it."""

    def __init__(self, whole: Problem, plan: Plan, *, free: Mask, still: Mask | None = None) -> None:
        still = np.zeros_like(free) if still is None else still
        self._plan = plan
        self.kept = np.flatnonzero(free | (still & (plan.start < plan.end)))
        rows, fixed = whole.operations[self.kept], still[self.kept]
        first = np.where(fixed, plan.option[self.kept], rows["first_option"])
        counts = np.where(fixed, 1, rows["end_option"] - rows["first_option"])
        ends = np.cumsum(counts)
        self._option_shift = first - (ends - counts)
        options = whole.options[np.repeat(self._option_shift, counts) + np.arange(counts.sum())]
        rows["first_option"], rows["end_option"] = ends - counts, ends
        rows["safe_option"] = np.where(fixed, first, rows["safe_option"]) - self._option_shift
        rows["commitment"][fixed], rows["handover"][fixed] = FIXED, NEVER

        release = np.where(still, plan.start, whole.operations["release"])
        entering = whole.edges[still[whole.edges["feeder"]] & free[whole.edges["fed"]]]
        np.maximum.at(release, entering["fed"], plan.end[entering["feeder"]] + entering["least"])
        rows["release"] = release[self.kept]
        edges = whole.edges[free[whole.edges["feeder"]] & free[whole.edges["fed"]]]
        for end in "feeder", "fed":
            edges[end] = np.searchsorted(self.kept, edges[end])
        orders = whole.orders.copy()
        np.maximum.at(orders["settled_end"], whole.operations["order"][still], plan.end[still])
        self.problem = make_problem(orders, rows, options, edges, whole.shop)

    @contextmanager
    def naming_the_whole(self) -> Iterator[None]:
        """Let `NoRoom` name its operation as the whole problem numbers it."""
        try:
            yield
        except NoRoom as no_room:
            raise NoRoom(int(self.kept[no_room.operation])) from None

    def hint(self) -> Plan:
        option, start, end = (column[self.kept] for column in self._plan)
        return Plan(np.where(option == NONE, NONE, option - self._option_shift), start, end)

    def put_back(self, part: Plan) -> Plan:
        """The whole plan, with this plan of the excerpt in it."""
        whole = copy_of(self._plan)
        whole.option[self.kept] = part.option + self._option_shift
        whole.start[self.kept], whole.end[self.kept] = part.start, part.end
        return whole
