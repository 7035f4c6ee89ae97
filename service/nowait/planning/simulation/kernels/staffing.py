"""Who does work on the simulated floor, and how far it gets through shifts and outages."""

from nowait.planning.kernels.compiling import inlined, int64, step
from nowait.planning.kernels.machine_time import has_calendar
from nowait.planning.problem import NEVER, NONE, Row
from nowait.planning.simulation.kernels.state import Simulation


@inlined
def opens_at(run: Simulation, number: int) -> tuple[int, int]:
    """A machine's present or next opening, from now on."""
    shop, station, now = run.problem.shop, run.floor.stations[number], run.floor.clock[0].now
    machine = shop.machines[number]
    if not has_calendar(machine):
        return now, NEVER
    while station.opening < machine.end_opening and shop.openings[station.opening].end <= now:
        station.opening += 1
    if station.opening == machine.end_opening:
        return NEVER, NEVER
    return max(now, shop.openings[station.opening].start), shop.openings[station.opening].end


@inlined
def _capacity(run: Simulation, resource: int) -> tuple[int, int]:
    """Now, and until when it stays so."""
    plant, pool, now = run.problem.plant, run.floor.pools[resource], run.floor.clock[0].now
    last = plant.resources[resource].end_step - 1
    while pool.step < last and plant.steps[pool.step + 1].start <= now:
        pool.step += 1
    return plant.steps[pool.step].capacity, plant.steps[pool.step + 1].start if pool.step < last else NEVER


@inlined
def hold(run: Simulation, resource: int, units: int) -> None:
    """Take units, or give them back. A relay's members are held in its place."""
    row = run.problem.plant.resources[resource]
    for member in range(row.first_member, row.end_member):
        run.floor.pools[run.problem.plant.members[member]].held += units
    run.floor.pools[resource].held += units


@inlined
def _free_until(run: Simulation, resource: int, units: int) -> int:
    """Until when it stays as it is, or NONE if it has not so many units free."""
    capacity, until = _capacity(run, resource)
    row = run.problem.plant.resources[resource]
    for index in range(row.first_member, row.end_member):
        member = run.problem.plant.members[index]
        if run.floor.pools[member].held + units > max(units, _capacity(run, member)[0]):
            return NONE
    return until if run.floor.pools[resource].held + units <= capacity else NONE


@step
def choose_crew(run: Simulation, operation: Row, end: int) -> bool:
    """Fills in the picks of work that should end then. False if a need cannot be met now.

    Whoever stays to the end goes first, then the one whom the policy prefers, and then the least wanted.
    """
    plant, picks, met = run.problem.plant, run.floor.picks, int64(operation.first_need)
    while met < operation.end_need:
        need, best, merit = plant.needs[met], int64(NONE), int64(NONE)
        needed_until = min(end, run.floor.clock[0].now + need.seconds)
        for candidate in range(need.first_candidate, need.end_candidate):
            until = _free_until(run, plant.candidates[candidate], need.count) if need.seconds else NEVER
            if until != NONE:
                own = 2 * min(until, needed_until) + (candidate == run.policy.picks[met])
                own = 256 * own + max(0, 255 - run.floor.pools[plant.candidates[candidate]].wanted)
                if own > merit and (operation.pausable or until >= needed_until):
                    best, merit = plant.candidates[candidate], own
        if best == NONE:
            break
        picks[met] = best
        hold(run, best, need.count * (need.seconds > 0))  # so that no other need of it counts on them
        met += 1
    for index in range(operation.first_need, met):
        hold(run, picks[index], -plant.needs[index].count * (plant.needs[index].seconds > 0))
    return bool(met == operation.end_need)


@step
def work_through(run: Simulation, operation: Row, number: int, start: int, seconds: int) -> int:
    """When so much is done on a machine, with the operation's picks. NEVER if the calendars run out.

    Work that may not pause runs on past the end of a shift, as overtime.
    """
    plant, openings = run.problem.plant, run.problem.shop.openings
    machine, opening = run.problem.shop.machines[number], int64(run.floor.stations[number].opening)
    now, done = start, int64(0)
    if not operation.pausable:
        return start + seconds
    while done < seconds and now < NEVER:
        closed, change = now, now + seconds - done
        if has_calendar(machine):
            while opening < machine.end_opening and openings[opening].end <= now:
                opening += 1
            if opening == machine.end_opening:
                return NEVER
            closed, change = max(now, openings[opening].start), min(change, openings[opening].end)
        for index in range(operation.first_need, operation.end_need):
            need, resource = plant.needs[index], run.floor.picks[index]
            if need.seconds > done:
                at, last = int64(run.floor.pools[resource].step), plant.resources[resource].end_step - 1
                while at < last and plant.steps[at + 1].start <= now:
                    at += 1
                until = plant.steps[at + 1].start if at < last else NEVER
                closed = max(closed, until if plant.steps[at].capacity < need.count else now)
                change = min(change, until, now + need.seconds - done)
        now, done = (closed, done) if closed > now else (change, done + change - now)
    return now
