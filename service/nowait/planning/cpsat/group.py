"""Decides whether a no-wait group is possible, when it is too intricate for plain backtracking."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from ortools.graph.python.max_flow import SimpleMaxFlow
from ortools.sat.python import cp_model

from nowait.planning.budget import Budget
from nowait.planning.cpsat.solver import solve

_MOST_OPTIONS = 20_000
_BUDGET = Budget(3.0, repeatable=True)


class Undecided(Exception):
    pass


def choose_machines(feeds: Sequence[int], durations: Sequence[Mapping[int, int]]) -> list[int] | None:
    """A machine for each member, or None if there is no such choice. Member `n` feeds member `feeds[n]`."""
    if sum(map(len, durations)) > _MOST_OPTIONS:
        raise Undecided
    if _siblings_lack_machines(feeds, durations):
        return None
    model, span = cp_model.CpModel(), sum(max(options.values()) for options in durations)
    starts = [model.new_int_var(0, span, "") for _ in durations]
    model.add(starts[-1] == span)
    chosen = [{machine: model.new_bool_var("") for machine in options} for options in durations]
    lanes, arrivals = defaultdict(list), defaultdict(list)
    for member, options in enumerate(durations):
        model.add_exactly_one(chosen[member].values())
        if member < len(feeds):
            length = sum(duration * chosen[member][machine] for machine, duration in options.items())
            model.add(starts[member] + length == starts[feeds[member]])
        for machine, duration in options.items():
            if duration:
                used = chosen[member][machine]
                lanes[machine].append(
                    model.new_optional_fixed_size_interval_var(starts[member], duration, used, "")
                )
                arrivals[machine, feeds[member] if member < len(feeds) else None].append(used)
    for lane in lanes.values():
        model.add_no_overlap(lane)
    for siblings in arrivals.values():
        model.add_at_most_one(siblings)
    solver, solved, complete = solve(model, _BUDGET, seed=0)
    if solved:
        return [
            next(machine for machine, used in options.items() if solver.value(used)) for options in chosen
        ]
    if complete:
        return None
    raise Undecided


def _siblings_lack_machines(feeds: Sequence[int], durations: Sequence[Mapping[int, int]]) -> bool:
    """Siblings end together, so each needs its own machine. A flow sees that faster than a solver."""
    flow, source, sink = SimpleMaxFlow(), len(feeds), len(feeds) + 1
    places: dict[tuple[int, int], int] = {}
    needy = [member for member in range(len(feeds)) if all(durations[member].values())]
    for member in needy:
        flow.add_arc_with_capacity(source, member, 1)
        for machine in durations[member]:
            flow.add_arc_with_capacity(
                member, places.setdefault((machine, feeds[member]), sink + 1 + len(places)), 1
            )
    for place in places.values():
        flow.add_arc_with_capacity(place, sink, 1)
    flow.solve(source, sink)
    return bool(flow.optimal_flow() < len(needy))
