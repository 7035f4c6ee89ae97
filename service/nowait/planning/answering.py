"""The one way from a problem and its last plan to the next: repair the promises, then plan the rest."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from nowait.planning.bounds import path_bound
from nowait.planning.engine import Engine, NoRoom, Trigger, naming_the_whole
from nowait.planning.kernels.paths import spread
from nowait.planning.objective import cheapest
from nowait.planning.pegging import Pegging, has_stock, turns_by_urgency
from nowait.planning.problem import (
    FREE,
    IN_TURN,
    NEAR_TIME,
    NEVER,
    NONE,
    Mask,
    Plan,
    Problem,
    is_fixed,
    is_promised,
    needs_of,
)
from nowait.planning.promises import with_broken_ties_loosened
from nowait.planning.repair import repair, without_missed_handovers
from nowait.planning.retiming import follow, is_setback, tightened
from nowait.planning.subproblem import Subproblem
from nowait.planning.timetable.postponing import postponed
from nowait.planning.validation import InvalidPlan, first_fault, overdrawing, require_valid


def answer(engine: Engine, problem: Problem, hint: Plan, trigger: Trigger) -> Plan:
    """A validated plan. Raises `NoRoom`."""
    if not has_stock(problem):
        return _answer(engine, problem, hint, trigger)
    peggings, plans = [Pegging(problem, trigger.pins_held or hint)], list[Plan]()
    if trigger.new_demand and not trigger.pins_held:
        with suppress(NoRoom):
            other = Pegging(problem, hint, turns_by_urgency(problem, hint))
            peggings += [other] * (path_bound(other.problem) < path_bound(peggings[0].problem))
    for pegging in peggings:
        held, proposal = (each and pegging.part_of(each) for each in (trigger.pins_held, trigger.proposal))
        own = replace(trigger, pins_held=held, proposal=proposal)
        with suppress(*[NoRoom] * len(plans)), naming_the_whole(pegging.kept):
            plans.append(pegging.put_back(_answer(engine, pegging.problem, pegging.part_of(hint), own)))
    plan = cheapest(problem, *plans)
    if (overdrawn := overdrawing(problem, plan)).any():
        raise InvalidPlan(f"operation {int(overdrawn.argmax())} takes more stock than there is")
    return plan


def _answer(engine: Engine, problem: Problem, hint: Plan, trigger: Trigger) -> Plan:
    operations = problem.operations
    is_opened = engine.hedges_and_keeps_turns and trigger.new_fact and not trigger.new_demand
    is_loose = (operations["commitment"] == FREE) | ((operations["commitment"] == IN_TURN) & is_opened)
    if ((is_loose & (operations["latest_start"] == NEVER)) | is_fixed(problem)).all():
        if plan := _followed(problem, trigger.proposal):
            return postponed(problem, plan)
        if not is_promised(problem).any():
            require_valid(problem, plan := _planned(engine, problem, hint, trigger))
            return postponed(problem, plan)
    whole, plan, still = problem, repair(problem, hint, trigger), is_promised(problem)
    is_tight = trigger.new_room and is_opened and not (operations["latest_start"] < NEVER).any()
    trigger = replace(trigger, setback=is_setback(problem, hint, plan), is_tight=is_tight)
    if is_opened:
        problem, still = _opened_to_the_search(problem, hint, plan)
    given_up = without_missed_handovers(with_broken_ties_loosened(whole, plan), plan)
    rest = Subproblem(without_missed_handovers(problem, plan), plan, free=~still, still=still)
    with naming_the_whole(rest.kept):
        proposed = _followed(rest.problem, trigger.proposal and rest.part_of(trigger.proposal))
        plan = proposed or _planned(engine, rest.problem, rest.hint(), trigger)
        plan = rest.put_back(postponed(rest.problem, plan))
    require_valid(given_up, plan)
    return plan


def _opened_to_the_search(problem: Problem, hint: Plan, plan: Plan) -> tuple[Problem, Mask]:
    """After a fact, the search may change a machine or a turn at a price. Also gives what it may not touch.

    That is work whose promised time still stands, and work that begun work hands over to.
    """
    operations = problem.operations.copy()
    near_time = operations["commitment"] == NEAR_TIME
    stands = near_time & (plan.start == hint.start)
    operations["commitment"][near_time] = IN_TURN
    earliest = np.minimum(hint.start, plan.start)
    np.maximum(operations["release"], earliest, out=operations["release"], where=near_time)
    promised = is_promised(problem)
    handed_to = promised & (operations["latest_start"] < NEVER) & ~operations["pinned"]
    return problem._replace(operations=operations), spread(problem, stands | handed_to, False) & promised


def shifted(problem: Problem, hint: Plan) -> Plan | None:
    """A validated plan with the hint's machines, resources and turns, in which nothing starts sooner.

    None if there is none that keeps the pins and ties which the hint keeps.
    """
    if (hint.option == NONE).any() or (hint.picks[needs_of(problem)[0]] == NONE).any():
        return None
    problem = without_missed_handovers(with_broken_ties_loosened(problem, hint), hint)
    if first_fault(problem, hint) is None:
        return hint
    with suppress(NoRoom):
        pegging = Pegging(problem, hint)
        operations, part = pegging.problem.operations.copy(), pegging.part_of(hint)
        operations["release"] = np.maximum(operations["release"], part.start)
        plan = tightened(pegging.problem._replace(operations=operations), part)
        if plan is not None and first_fault(problem, plan := pegging.put_back(plan)) is None:
            return plan
    return None


def refit(problem: Problem, hint: Plan) -> Plan:
    """A valid plan near an outdated one, of a problem whose promises can be kept. Raises `NoRoom`."""
    problem, hint = (pegging := Pegging(problem, hint)).problem, pegging.part_of(hint)
    if not is_promised(problem).any():
        return pegging.put_back(follow(problem, hint, tighten=True))
    plan = repair(problem, hint, Trigger(0, False, new_room=True))
    return pegging.put_back(tightened(problem, plan) or plan)


def with_buffers_kept(problem: Problem, plan: Plan) -> Plan:
    """From a valid plan, one in which orders with a buffer start no sooner than they must."""
    if not problem.orders["aim"].any():
        return plan
    with suppress(NoRoom):
        pegging = Pegging(problem, plan)
        return pegging.put_back(postponed(pegging.problem, pegging.part_of(plan)))
    return plan


def _followed(problem: Problem, proposal: Plan | None) -> Plan | None:
    """A validated plan. None if there is no proposal, or it cannot be made to keep the pins and handovers."""
    if proposal is not None and not is_fixed(problem).all():
        with suppress(NoRoom):
            plan = follow(problem, proposal, tighten=True)
            return None if first_fault(problem, plan) else plan
    return None


def _planned(engine: Engine, problem: Problem, hint: Plan, trigger: Trigger) -> Plan:
    return hint if is_fixed(problem).all() else engine.answer(problem, hint, trigger)
