"""A part of a planning problem: some operations are free, some stand still, and the rest are gone."""

import numpy as np
from numpy.typing import NDArray

from nowait.planning.problem import NONE, Plan, Problem, Table, make_problem

Mask = NDArray[np.bool_]


class Excerpt:
    """`free` holds whole trees. Those in `still` are pinned where `plan` has them."""

    def __init__(self, whole: Problem, plan: Plan, orders: Table, *, free: Mask, still: Mask) -> None:
        self._plan = plan
        self._kept = np.flatnonzero(free | (still & (plan.start < plan.end)))
        rows, pinned = whole.operations[self._kept], ~free[self._kept]
        first = np.where(pinned, plan.option[self._kept], rows["first_option"])
        counts = np.where(pinned, 1, rows["end_option"] - rows["first_option"])
        ends = np.cumsum(counts)
        self._option_shift = first - (ends - counts)
        options = whole.options[np.repeat(self._option_shift, counts) + np.arange(counts.sum())]
        rows["first_option"], rows["end_option"] = ends - counts, ends
        rows["safe_option"] = np.where(pinned, first, rows["safe_option"]) - self._option_shift
        rows["next"] = np.where(
            pinned | (rows["next"] == NONE), NONE, np.searchsorted(self._kept, rows["next"])
        )
        rows["release"] = np.where(pinned, plan.start[self._kept], rows["release"])
        rows["no_wait"] &= ~pinned
        rows["pinned"] |= pinned
        self.problem = make_problem(orders, rows, options, whole.shop)

    def hint(self) -> Plan:
        option, start, end = (column[self._kept] for column in self._plan)
        return Plan(np.where(option == NONE, NONE, option - self._option_shift), start, end)

    def put_back(self, part: Plan) -> Plan:
        """The whole plan, with this plan of the excerpt in it."""
        whole = Plan(*(column.copy() for column in self._plan))
        whole.option[self._kept] = part.option + self._option_shift
        whole.start[self._kept], whole.end[self._kept] = part.start, part.end
        return whole
