"""Runs a floor by a dispatching rule, as a foreman with a whiteboard would."""

from functools import partial

from nowait.offline.simulation.floor import SimulatedFloor
from nowait.offline.simulation.rules import BATCHINGS, EARLIEST_FINISH, MACHINE_CHOICES, PRIORITIES, Rule
from nowait.offline.simulation.tables import FloorTables
from nowait.planning.simulation.kernels.state import Policy


def run_by_rule(floor: SimulatedFloor, rule: Rule, *, learns: bool = False) -> None:
    """With `learns`, machines are chosen by the pace that each has shown so far."""
    while True:
        for event in floor.take_mail():
            floor.admit(event)
        floor.admit_coming_orders()
        if floor.is_over:
            return
        floor.advance(partial(_policy, rule=rule, learns=learns, now=floor.now))


def _policy(tables: FloorTables, rule: Rule, *, learns: bool, now: int) -> Policy:
    policy = tables.simulator.by_foreman(
        PRIORITIES[rule.priority],
        BATCHINGS[rule.batching],
        MACHINE_CHOICES[rule.machine_choice],
        seeks_earliest_end=rule.machine_choice == EARLIEST_FINISH,
        learns=learns,
    )
    _keep_to_pins(tables, policy, now)
    return policy


def _keep_to_pins(tables: FloorTables, policy: Policy, now: int) -> None:
    """A machine is reserved for the next pinned start of work that has no other."""
    stations, options = tables.simulator.floor.stations, tables.simulator.problem.options
    stations["reserved"] = 0
    waiting = (work for work in tables.pinned if not work.has_begun)
    for work in sorted(waiting, key=lambda each: -(each.pinned_start or 0)):
        for name in work.spec.machines:
            policy.offers["is_open"][tables.option(work, name)] = name in work.machines
        if len(work.machines) == 1 and (work.pinned_start or 0) > now:
            option = options[tables.option(work, work.machines[0])]
            station = stations[option["machine"]]
            station["reserved"], station["reserved_family"] = work.pinned_start, option["family"]
