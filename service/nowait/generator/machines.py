"""A made-up plant's machines: their names, shifts, setups and outages."""

from dataclasses import dataclass, field

from nowait.contract import limits
from nowait.contract.events import Event, MachineDefined, MachineDown, MachineUp, Shift
from nowait.contract.fields import DAYS
from nowait.contract.routing import Need
from nowait.generator.random_stream import RandomStream
from nowait.generator.recipe import HOUR, SETTERS, START, Recipe

_KINDS = ("Lathe", "Mill", "Drill", "Grinder", "Press", "Welder")
_CENTRES = (*_KINDS, "Saw", "Paint", "Oven", "Bench")
_MATERIALS = ("steel", "aluminium", "brass", "stainless", "titanium", "cast-iron")
_SHARED_CAPACITY = 3
OVEN_ROOM = 100
_OUTAGE_DRAWS = 20  # for each outage asked for, before a crowded plant is given fewer


@dataclass(slots=True)
class Machine:
    name: str
    shifts: tuple[Shift, ...]
    setups: dict[str, int]  # seconds to change to each family
    capacity: int = 1
    batch: int | None = None
    outages: list[tuple[int, int]] = field(default_factory=list)


def family_names(recipe: Recipe) -> list[str]:
    if recipe.names == "plant" and recipe.families <= len(_MATERIALS):
        return list(_MATERIALS[: recipe.families])
    return [f"F{number + 1}" for number in range(recipe.families)]


def make_machines(recipe: Recipe, rng: RandomStream) -> list[Machine]:
    shifts: tuple[Shift, ...] = ()
    if recipe.shifts:
        closes = f"{(6 + 8 * recipe.shifts) % 24:02}:00"
        shifts = (Shift.model_validate({"days": DAYS[:5], "from": "06:00", "to": closes}),)
    families = family_names(recipe)
    machines = [
        Machine(_name(recipe, number), shifts, {family: 300 * rng.whole(2, 9) for family in families})
        for number in range(recipe.machines)
    ]
    for machine in machines[recipe.machines - recipe.shared :]:
        machine.capacity, machine.setups = _SHARED_CAPACITY, {}
    return machines + [Machine(f"Furnace-{n + 1}", shifts, {}, batch=OVEN_ROOM) for n in range(recipe.ovens)]


def _name(recipe: Recipe, number: int) -> str:
    if recipe.names == "plain":
        return f"M{number + 1:0{max(2, len(str(recipe.machines)))}}"
    if recipe.shape == "jobbing":
        copy, centre = divmod(number, recipe.work_centres)
        return f"{_CENTRES[centre] if centre < len(_CENTRES) else f'Centre{centre + 1}'}-{copy + 1}"
    copy, kind = divmod(number, len(_KINDS))
    return f"{_KINDS[kind]}-{copy + 1}"


def definitions(recipe: Recipe, machines: list[Machine]) -> list[Event]:
    return [
        MachineDefined(
            time=START,
            machine=machine.name,
            timezone=recipe.timezone,
            shifts=machine.shifts,
            setups={"*": machine.setups} if machine.setups else {},
            capacity=machine.capacity,
            batch=machine.batch,
            setup_needs=(Need(any=(SETTERS,)),) if recipe.setters and machine.setups else (),
        )
        for machine in machines
        if machine.shifts or machine.setups or machine.capacity > 1 or machine.batch
    ]


def break_down(machines: list[Machine], count: int, horizon: int, rng: RandomStream) -> list[Event]:
    """Give the machines outages of one to eight hours that begin before `horizon`, and announce them."""
    events: list[Event] = []
    made = 0
    for _ in range(count * _OUTAGE_DRAWS):
        machine, start = rng.pick(machines), rng.whole(START + 1, max(horizon, START + 1))
        end = start + rng.whole(HOUR, 8 * HOUR)
        overlaps = any(start <= up and down <= end for down, up in machine.outages)
        if overlaps or len(machine.outages) == limits.OUTAGES_PER_MACHINE:
            continue
        machine.outages.append((start, end))
        events += _announce(machine.name, start, end, kind=made % 3)
        if (made := made + 1) == count:
            break
    return events


def _announce(machine: str, start: int, end: int, kind: int) -> list[Event]:
    """A breakdown with a known end, one with none, or maintenance announced half a day ahead."""
    if kind == 0:
        return [MachineDown(time=start, machine=machine, until=end)]
    if kind == 1:
        return [MachineDown(time=start, machine=machine), MachineUp(time=end, machine=machine)]
    notice = max(START, start - 12 * HOUR)
    return [MachineDown.model_validate({"time": notice, "machine": machine, "from": start, "until": end})]


def known_outages(machines: list[Machine]) -> list[Event]:
    """All of them, as if they were announced at the start."""
    return [
        MachineDown.model_validate({"time": START, "machine": machine.name, "from": start, "until": end})
        for machine in machines
        for start, end in machine.outages
    ]
