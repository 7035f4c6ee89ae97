"""Who does work on the simulated floor, and how far it gets through shifts and outages."""

from nowait.planning.kernels.compiling import inlined, int64, step
from nowait.planning.kernels.machine_time import has_calendar
from nowait.planning.problem import NEVER, NONE, Row
from nowait.planning.simulation.kernels.state import GIVE_BACK, TIMETABLE, Simulation, push

_MOST_TRIES = 2000  # needs that compete for the same few people could otherwise take for ever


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
def capacity_of(run: Simulation, resource: int) -> tuple[int, int]:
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
    capacity, until = capacity_of(run, resource)
    row = run.problem.plant.resources[resource]
    for index in range(row.first_member, row.end_member):
        member = run.problem.plant.members[index]
        if run.floor.pools[member].held + units > max(units, capacity_of(run, member)[0]):
            return NONE
    return until if run.floor.pools[resource].held + units <= capacity else NONE


@inlined
def has_anyone(run: Simulation, operation: Row) -> bool:
    """For each need. Where people are short, this spares most of the ranking and the choice of crews."""
    plant = run.problem.plant
    for at in range(operation.first_need, operation.end_need):
        need, units = plant.needs[at], _units(run, at)
        is_met = not units
        for candidate in range(need.first_candidate, need.end_candidate):
            resource = plant.candidates[candidate]
            row = plant.resources[resource]
            if is_met or (row.first_member < row.end_member and candidate > need.first_candidate):
                break  # relays come last, and none is free unless one of its members is
            is_met = run.floor.pools[resource].held + units <= capacity_of(run, resource)[0]
        if not is_met:
            return False
    return True


@step
def hold_setters(run: Simulation, machine: Row, until: int) -> None:
    """The first that are free. They stay to the end of the setup, past the end of their shift."""
    plant = run.problem.plant
    for at in range(machine.first_need, machine.end_need):
        need = plant.needs[at]
        run.floor.picks[at] = plant.candidates[need.first_candidate]
        for candidate in range(need.end_candidate - 1, need.first_candidate - 1, -1):
            if _free_until(run, plant.candidates[candidate], need.count) != NONE:
                run.floor.picks[at] = plant.candidates[candidate]
        if need.seconds:
            hold(run, run.floor.picks[at], int64(need.count))
            push(run.floor, min(until, run.floor.clock[0].now + need.seconds), GIVE_BACK, at)


@inlined
def _serves_until(run: Simulation, operation: Row, at: int, candidate: int, end: int) -> int:
    """How long a candidate could meet a need of work that should end then, or NONE if it cannot begin to."""
    need, obeys = run.problem.plant.needs[at], run.policy.conduct[0].style == TIMETABLE
    if obeys and run.policy.picks[at] != NONE and run.policy.picks[at] != candidate:
        return NONE
    needed_until = min(end, run.floor.clock[0].now + need.seconds)
    until = _free_until(run, run.problem.plant.candidates[candidate], need.count) if need.seconds else NEVER
    if until < needed_until and _is_left_to_another_shift(run, at, until):
        return NONE
    return min(until, needed_until) if operation.pausable or obeys or until >= needed_until else NONE


@inlined
def _is_left_to_another_shift(run: Simulation, at: int, leaves: int) -> bool:
    """Nobody begins what they cannot finish, if the plan gives it to someone with other hours."""
    planned = run.policy.picks[at]
    if planned == NONE or run.floor.clock[0].working_time >= run.policy.rule[0].ranks_until:
        return False
    capacity, until = capacity_of(run, run.problem.plant.candidates[planned])
    return bool(until != leaves or not capacity)


@inlined
def _units(run: Simulation, at: int) -> int:
    need = run.problem.plant.needs[at]
    return int64(need.count * (need.seconds > 0))


@step
def choose_crew(run: Simulation, operation: Row, end: int) -> bool:
    """Fills in the picks of work that should end then. False if a need cannot be met now.

    Whoever stays to the end goes first, then the one whom the policy prefers, and then the least wanted.
    """
    plant, picks, met = run.problem.plant, run.floor.picks, int64(operation.first_need)
    while met < operation.end_need:
        need, best, merit = plant.needs[met], int64(NONE), int64(NONE)
        for candidate in range(need.first_candidate, need.end_candidate):
            until = _serves_until(run, operation, met, candidate, end)
            if until != NONE:
                own = 2 * until + (candidate == run.policy.picks[met])
                own = 256 * own + max(0, 255 - run.floor.pools[plant.candidates[candidate]].wanted)
                if own > merit:
                    best, merit = plant.candidates[candidate], own
        if best == NONE:
            break
        picks[met] = best
        hold(run, best, _units(run, met))  # so that no other need of it counts on them
        met += 1
    for at in range(operation.first_need, met):
        hold(run, picks[at], -_units(run, at))
    if operation.first_need < met < operation.end_need:
        return _search_crew(run, operation, met, end)
    return bool(met == operation.end_need)


@step
def _search_crew(run: Simulation, operation: Row, unmet: int, end: int) -> bool:
    """Tries every crew, if an earlier need took the one who could have met the `unmet` one."""
    plant, picks, met = run.problem.plant, run.floor.picks, int64(operation.first_need)
    has_anyone = False
    for candidate in range(plant.needs[unmet].first_candidate, plant.needs[unmet].end_candidate):
        has_anyone |= _serves_until(run, operation, unmet, candidate, end) != NONE
    picks[met] = plant.needs[met].first_candidate - 1  # until the end, picks are places in `candidates`
    for _ in range(_MOST_TRIES * has_anyone):
        picks[met] += 1
        if picks[met] == plant.needs[met].end_candidate:
            if met == operation.first_need:
                break
            met -= 1
            hold(run, plant.candidates[picks[met]], -_units(run, met))
        elif _serves_until(run, operation, met, picks[met], end) != NONE:
            hold(run, plant.candidates[picks[met]], _units(run, met))
            met += 1
            if met == operation.end_need:
                break
            picks[met] = plant.needs[met].first_candidate - 1
    for at in range(operation.first_need, met):
        picks[at] = plant.candidates[picks[at]]
        hold(run, picks[at], -_units(run, at))
    return bool(met == operation.end_need)


@inlined
def reaches(run: Simulation, operation: Row, number: int, start: int, done: int, seconds: int) -> int:
    """When work that goes on at `start` with so much done has done `seconds`. NEVER if calendars run out."""
    if has_calendar(run.problem.shop.machines[number]) or operation.first_need < operation.end_need:
        return work_through(run, operation, number, start, done, seconds, int64(NEVER))[0]
    return start + max(0, seconds - done)


@step
def work_through(
    run: Simulation, operation: Row, number: int, start: int, done: int, seconds: int, until: int
) -> tuple[int, int]:
    """Works on a machine with the operation's picks, to `seconds` or to `until`. Gives the time and the work.

    Work that may not pause runs on past the end of a shift, as overtime.
    """
    plant, openings = run.problem.plant, run.problem.shop.openings
    machine, opening = run.problem.shop.machines[number], int64(run.floor.stations[number].opening)
    now = start
    if not operation.pausable:
        spent = max(0, min(seconds - done, until - start))
        return start + spent, done + spent
    while done < seconds and now < until:
        closed, change = now, min(until, now + seconds - done)
        if has_calendar(machine):
            while opening < machine.end_opening and openings[opening].end <= now:
                opening += 1
            if opening == machine.end_opening:
                return NEVER, done
            closed, change = max(now, openings[opening].start), min(change, openings[opening].end)
        for index in range(operation.first_need, operation.end_need):
            need, resource = plant.needs[index], run.floor.picks[index]
            if need.seconds > done:
                at, last = int64(run.floor.pools[resource].step), plant.resources[resource].end_step - 1
                while at < last and plant.steps[at + 1].start <= now:
                    at += 1
                stays = plant.steps[at + 1].start if at < last else NEVER
                closed = max(closed, stays if plant.steps[at].capacity < need.count else now)
                change = min(change, stays, now + need.seconds - done)
        now, done = (closed, done) if closed > now else (change, done + change - now)
    return now, done
