"""The terms of the one cost function. `objective.cost` sums them, and each search keeps a running total.

Work that ends just before its machine or its person stops will wait for their return if it runs a little
late. That risk is its *exposure*. It delays the order if the operation is its last, and it takes open time
from the machine if that stays occupied meanwhile, or if work that may not pause has to start again.
"""

import numpy as np

from nowait.planning.kernels.compiling import allocating_kernel, inlined, int64, step
from nowait.planning.kernels.machine_time import first_opening_past, has_calendar, open_seconds_until
from nowait.planning.params import COST
from nowait.planning.problem import NEVER, Integers, Plan, Plant, Problem, Row, record_type

# What a search minimises. Each weight is for one second.
COST_WEIGHTS = record_type(
    late=np.float64,  # of an order's weighted tardiness, and of exposure
    exposure=np.float64,  # of the open time that an overrun is expected to take from a machine
    disturbance=np.float64,  # for each promise of a machine, a resource or a turn that is not kept
    jump_share=np.float64,  # of that price, for free work that goes ahead of promised work that could start
    side_share=np.float64,  # 1 if the side costs below count towards the best plan, 0 if they only steer
    completion=np.float64,
    duration=np.float64,
    early_work=np.float64,
    setup=np.float64,
)


@inlined
def lateness(order: Row, completion: int) -> float:
    """Tardiness with a soft corner: its slope rises from 0 to 1 along the order's ramp, if it has one."""
    over = float(max(0, completion - order.due + order.caution))
    return float(over - order.ramp / 2 if over >= order.ramp else over * over / (2 * order.ramp))


@inlined
def _chance(spare: int, overrun: int) -> float:
    return COST.chance_of_overrun * (1 - spare / overrun) if 0 <= spare < overrun else 0.0


@inlined
def machine_stop(problem: Problem, machine: Row, moment: int, overrun: int) -> tuple[float, int]:
    """The chance that work which ends at this moment meets closed time, and how long that lasts."""
    if overrun == 0 or not has_calendar(machine):
        return 0.0, 0
    openings, index = problem.shop.openings, first_opening_past(problem.shop.openings, machine, moment - 1)
    if index + 1 >= machine.end_opening:
        return 0.0, 0
    stop = min(COST.longest_stop, openings[index + 1].start - openings[index].end)
    return _chance(openings[index].end - moment, overrun), stop


@inlined
def _resource_stop(plant: Plant, resource: Row, count: int, moment: int, overrun: int) -> tuple[int, int]:
    """When it closes, or NEVER if that is not within the overrun; and when it opens again."""
    steps, low, high = plant.steps, int64(resource.first_step), int64(resource.end_step)
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if steps[middle].start < moment else (low, middle)
    while steps[low].capacity >= count:
        low += 1
        if low == resource.end_step or steps[low].start >= moment + overrun:
            return NEVER, NEVER
    closes = steps[low].start
    while low < resource.end_step and steps[low].capacity < count:
        low += 1
    return closes, min(closes + COST.longest_stop, steps[low].start if low < resource.end_step else NEVER)


@step
def exposure(
    problem: Problem, picks: Integers, index: int, choice: int, start: int, end: int
) -> tuple[int, int]:
    """What an overrun is expected to add to the operation's end, and to take from its machine's open time."""
    operation, option, plant = problem.operations[index], problem.options[choice], problem.plant
    machine, overrun = problem.shop.machines[option.machine], operation.overrun
    if option.duration == 0:
        return 0, 0
    again = 0 if operation.pausable else option.duration
    chance, stop = machine_stop(problem, machine, end, overrun)
    delay, lost = chance * (stop + again), chance * again
    for number in range(operation.first_need, operation.end_need):
        need, resource = plant.needs[number], plant.resources[plant.candidates[picks[number]]]
        moment = start + need.seconds if need.seconds < option.duration else end
        closes, opens = _resource_stop(plant, resource, int64(need.count), moment, overrun)
        chance = _chance(closes - moment, overrun)
        if need.seconds and chance > 0:
            idle = open_seconds_until(problem.shop, machine, opens)
            idle -= open_seconds_until(problem.shop, machine, closes)
            delay, lost = max(delay, chance * (opens - closes + again)), max(lost, chance * (idle + again))
    return int(delay), int(lost)


@allocating_kernel
def exposures(problem: Problem, plan: Plan) -> tuple[Integers, Integers]:
    """The `exposure` of each operation."""
    delays, losses = np.zeros(len(plan.start), np.int64), np.zeros(len(plan.start), np.int64)
    for index in range(len(delays)):
        delays[index], losses[index] = exposure(
            problem, plan.picks, index, plan.option[index], plan.start[index], plan.end[index]
        )
    return delays, losses
