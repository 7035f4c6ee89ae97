"""The ways to run a floor among which nowait chooses: by the searched plan, or by its own rule."""

import numpy as np

from nowait.planning.problem import NEVER, NONE, Mask, Plan, picks_of
from nowait.planning.simulation.kernels.priorities import RESERVED, UNRANKED
from nowait.planning.simulation.kernels.state import Policy
from nowait.planning.simulation.scenario import Scenario
from nowait.planning.simulation.weights import RULES
from nowait.planning.timetable.timetable import has_calendars

PLAN = "plan"
_AFTER_THE_PLAN = "jobbing"
_SOME, _MANY = 0.05, 0.25  # of the operations
_UNEVEN = 1.1  # the standard deviation of the durations' logarithms
_BIAS_TO_STAY, _BIAS_AGAINST_MOVING = -0.15, 0.3  # on the priority of dispatched work


def policy_named(name: str, scenario: Scenario, span: float) -> Policy:
    """The plan is followed for `span` typical durations past the window. Then a rule takes over."""
    return _by_plan(scenario, span) if name == PLAN else by_rule(name, scenario)


def by_rule(name: str, scenario: Scenario, *, keeps_promises: bool = False) -> Policy:
    """With `keeps_promises`, dispatched work goes first on its machine. Otherwise it only has an edge."""
    policy = scenario.simulator.own_policy(RULES[name], looks_ahead=scenario.hears_promptly)
    owner, offers, is_planned = (
        scenario.simulator.layout.operation_of,
        policy.offers,
        planned_options(scenario),
    )
    is_dispatched = scenario.is_dispatched[owner]
    stays = scenario.is_bound[owner] | (is_dispatched & keeps_promises)
    offers["is_open"] = np.where(stays, is_planned, offers["is_open"] | (is_planned & is_dispatched))
    offers["bias"] = np.where(is_planned, _BIAS_TO_STAY, _BIAS_AGAINST_MOVING) * is_dispatched
    if keeps_promises:
        policy.rule["ranks_until"] = NEVER
        offers["rank"] = np.where(is_dispatched, scenario.start[owner] - scenario.now, UNRANKED)
    return policy


def _by_plan(scenario: Scenario, span: float) -> Policy:
    """Work keeps its machine, its turn and, if they are free, its people."""
    simulator, is_planned = scenario.simulator, planned_options(scenario)
    policy = by_rule(_AFTER_THE_PLAN, scenario)
    owner, offers = simulator.layout.operation_of, policy.offers
    offers["is_open"] |= is_planned
    offers["rank"] = np.where(scenario.machine[owner] == NONE, UNRANKED, RESERVED)
    offers["rank"][is_planned] = scenario.start[owner[is_planned]] - scenario.now
    policy.picks[:] = picks_of(scenario.problem.plant, scenario.crew)
    last_promise = scenario.start.max(initial=scenario.now, where=scenario.is_dispatched)
    since = simulator.working_time(np.array([last_promise]))[0]
    policy.rule["ranks_until"], policy.rule["looks_ahead"] = since + span * policy.rule["typical"], False
    return policy


def likely_rules(scenario: Scenario) -> tuple[str, ...]:
    """Those that were tuned on shops like this one. Futures are too short to judge the others fairly."""
    operations, simulator = scenario.problem.operations, scenario.simulator
    if np.mean(simulator.layout.predecessors > 1) > _SOME:
        return "assembly", "overloaded"
    if np.log(simulator.tickets["own"]).std() > _UNEVEN:
        by_machines = "uneven steps"
    elif np.mean(operations["end_option"] - operations["first_option"] > 1) > _SOME:
        by_machines = "jobbing"
    else:
        by_machines = "single machines"
    is_staffed = np.mean(operations["end_need"] > operations["first_need"]) > _MANY
    return ("staffed", by_machines) if is_staffed else (by_machines,)


def first_policy(scenario: Scenario) -> str:
    """Planning pays where parts must meet, and where work must be fitted to people's shifts."""
    rule, problem = likely_rules(scenario)[0], scenario.problem
    is_fitted = rule == "staffed" and has_calendars(problem)
    return PLAN if rule == "assembly" or is_fitted else rule


def planned_options(scenario: Scenario) -> Mask:
    planned = scenario.machine[scenario.simulator.layout.operation_of]
    is_planned: Mask = scenario.problem.options["machine"] == planned
    return is_planned


def rule_plan(name: str, scenario: Scenario, *, keeps_promises: bool) -> Plan | None:
    """What the rule does if all goes as stated, with resources for picks. None if the calendars run out."""
    simulator, policy = scenario.simulator, by_rule(name, scenario, keeps_promises=keeps_promises)
    tasks, owner = simulator.floor.tasks, simulator.layout.operation_of
    if not keeps_promises:
        # Dispatched work changes its machine only to start at once. A later change can wait for more news.
        simulator.play_as_stated(policy, until=scenario.now)
        is_waiting = scenario.is_dispatched & (tasks["option"] == NONE)
        policy.offers["is_open"] &= ~is_waiting[owner] | planned_options(scenario)
    simulator.play_as_stated(policy)
    if (tasks["end"] >= NEVER).any():
        return None
    return Plan(tasks["option"].astype(np.int64), tasks["start"], tasks["end"], simulator.floor.picks)
