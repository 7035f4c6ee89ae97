"""Each machine's queue: the work that it should take next, best first.

Under the searched plan, a queue is the machine's planned work in order. Under a rule, it is all the work that
suits the machine, each ranked as if its parts were there now, so the queue stays good when the floor runs
early or late. Work that is only taken to be running goes first, and then dispatched work in its turn.
"""

from collections.abc import Callable

import numpy as np

from nowait.contract.schedules import Queues
from nowait.planning.simulation.policies import PLAN, by_rule, planned_options
from nowait.planning.simulation.weights import RULES
from nowait.workshop.floor import Floor
from nowait.workshop.habits import hears_promptly
from nowait.workshop.learning import expected_scatter
from nowait.workshop.orders import OpenOperation
from nowait.workshop.scenarios import ScenarioDraft, may_be_waiting, policy_of
from nowait.workshop.stock import waits_for_stock

Lanes = dict[str, list[OpenOperation]]


def queues_of(floor: Floor, scenario: Callable[[], ScenarioDraft | None]) -> Queues:
    """There is no `scenario` where durations are not known to scatter."""
    lanes, waiting = Lanes(), [each for each in floor.operations() if may_be_waiting(each)]
    if (policy := policy_of(floor)) != PLAN and (draft := scenario()):
        lanes, waiting = _ranked(draft, policy), [each for each in waiting if each.order.blocked]
    for each in sorted(waiting, key=lambda each: each.place.start):
        lanes.setdefault(each.place.machine, []).append(each)
    if floor.settings.follows_reports and hears_promptly(floor) and expected_scatter(floor):
        _keep_machines_free(floor, lanes)
    _hold_back(floor, lanes)
    return {name: [(each.order.name, each.spec.id) for each in lane] for name, lane in lanes.items()}


def _ranked(draft: ScenarioDraft, rule: str) -> Lanes:
    scenario, operations = draft.scenario, draft.operations
    simulator = scenario.simulator
    policy, owner = by_rule(rule, scenario), simulator.layout.operation_of
    is_offered = np.where(scenario.is_bound[owner], False, simulator.suits(RULES[rule].slowest))
    is_offered |= planned_options(scenario)
    is_offered &= np.array([may_be_waiting(each) for each in operations])[owner]
    machine = scenario.problem.options["machine"]
    listed = np.lexsort((simulator.ranks(policy), machine))
    listed = listed[is_offered[listed]]
    lanes: Lanes = {}
    for number, index in zip(machine[listed].tolist(), owner[listed].tolist(), strict=True):
        lanes.setdefault(draft.machines[number], []).append(operations[index])
    return {name: _with_turns_kept(name, lane, scenario.hears_promptly) for name, lane in lanes.items()}


def _with_turns_kept(machine: str, lane: list[OpenOperation], is_sure: bool) -> list[OpenOperation]:
    """Where reports are late or lost, better work stays ahead unless it is known to have been passed over."""
    states = ("running", "dispatched") if is_sure else ("dispatched",)
    promised = [each for each in lane if each.state in states and each.place.machine == machine]
    if not promised:
        return lane
    end = 0 if is_sure else lane.index(promised[-1]) + 1
    turns = iter(sorted(promised, key=lambda each: (each.state != "running", each.place.start)))
    in_turn = set(promised)
    ahead = [
        next(turns) if each in in_turn else each
        for each in lane[:end]
        if each in in_turn or each.begun or any(one.state != "done" or one.guessed for one in each.feeders)
    ]
    ahead += turns
    placed = set(ahead)
    return ahead + [each for each in lane if each not in placed]


def _hold_back(floor: Floor, lanes: Lanes) -> None:
    """Work is not offered without its stock, ahead of its buffer, or apart from its planned load."""
    unstocked = waits_for_stock(floor)
    early = set(filter(floor.is_put_off, floor.orders.values()))

    def is_held_back(operation: OpenOperation, machine: str) -> bool:
        if operation.begun:
            return False
        is_early = operation.order in early and operation.state == "planned" and not operation.remainder
        is_apart = machine in floor.ovens and operation.place.machine != machine
        return operation in unstocked or is_early or is_apart

    for name, lane in lanes.items():
        if unstocked or early or name in floor.ovens:
            lane[:] = [each for each in lane if not is_held_back(each, name)]
        if name in floor.ovens:
            lane.sort(key=lambda each: each.place.start)
            if _waits_to_fill(lane) and hears_promptly(floor):
                lane[:] = [each for each in lane if each.begun or not each.load]


def _waits_to_fill(lane: list[OpenOperation]) -> bool:
    """Some members of an oven's next load lack their parts. The report that brings them brings a queue."""
    waiting = [each for each in lane if each.load and not each.begun]
    load = [each for each in waiting if each.load == waiting[0].load]
    return len(load) > 1 and any(one.state != "done" for each in load for one in each.feeders)


def _keep_machines_free(floor: Floor, lanes: Lanes) -> None:
    """Where the plan has a free machine wait, for parts or for a person, it is not offered work in the way.

    Whatever ends the wait brings another revision, and so does the end of the window.
    """
    busy = {each.place.machine for each in floor.running()}
    for name, lane in lanes.items():
        machine = floor.machines[name]
        starts = [each.place.start for each in lane if each.place.machine == name and not each.begun]
        if (
            name in busy
            or machine.takes_several
            or not machine.calendar.open_seconds(floor.now, floor.now + 1)
        ):
            continue
        if wait := machine.calendar.open_seconds(floor.now, min(starts, default=floor.now)):
            lane[:] = [each for each in lane if not _is_in_the_way(each, name, wait)]


def _is_in_the_way(operation: OpenOperation, machine: str, wait: int) -> bool:
    if operation.state != "planned" or operation.remainder:
        return False
    has_parts = all(each.state == "done" for each in operation.feeders)
    return has_parts and (bool(operation.needs) or operation.options[machine] > wait)
