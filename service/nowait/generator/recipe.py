"""What kind of plant to make up, and the named recipes."""

from dataclasses import dataclass, replace
from typing import Literal

from nowait.contract import limits
from nowait.contract.events import DEFAULT_WORKSHOP
from nowait.contract.fields import read_name
from nowait.contract.times import parse_timezone

HOUR = 3600
START = 1_767_571_200  # Monday 2026-01-05, 00:00 UTC

SETTERS = "Setters"  # one crew

Shape = Literal["chain", "tree", "bushy", "jobbing"]
Reports = Literal["none", "all", "finish"]
Names = Literal["plain", "plant"]

_RANGES: dict[str, tuple[float, float]] = {
    "machines": (1, limits.MACHINES_PER_WORKSHOP),
    "orders": (1, limits.OPEN_OPERATIONS),
    "operations": (1, limits.OPEN_OPERATIONS),
    "flexibility": (1, limits.MACHINES_PER_OPERATION),
    "no_wait": (0, 1),
    "tightness": (0.1, 10),
    "shifts": (0, 3),
    "families": (0, limits.FAMILIES_PER_MACHINE - 1),
    "outages": (0, 100_000),
    "noise": (0, 0.9),
    "centres": (1, limits.MACHINES_PER_WORKSHOP),
    "load": (0.05, 2),
    "allowance": (0.1, 100),
    "skew": (0, 5),
    "people": (0, limits.RESOURCES_PER_WORKSHOP // 2),
    "tools": (0, limits.RESOURCES_PER_WORKSHOP // 2),
    **dict.fromkeys(("attended", "loading", "waits", "overlaps", "forks", "after"), (0, 1)),
    **dict.fromkeys(("handover", "mistakes"), (0, 1)),
    "shared": (0, limits.MACHINES_PER_WORKSHOP),
    "holidays": (0, 52),
    "pieces": (0, 10_000),
    "items": (0, limits.ITEMS_PER_WORKSHOP),
    "ovens": (0, limits.MACHINES_PER_WORKSHOP // 2),
    "setters": (0, limits.CAPACITY),
    "pins": (0, limits.OPEN_OPERATIONS),
}


@dataclass(frozen=True, slots=True)
class Recipe:
    machines: int = 10
    orders: int = 5
    operations: int = 100  # over all orders
    shape: Shape = "tree"
    flexibility: int = 3  # the most machines that can do one operation
    no_wait: float = 0.2  # the share of operations tied to their `next`, as far as groups stay feasible
    minutes: tuple[int, int] = (60, 360)  # the range of an operation's typical duration
    arrivals: tuple[float, ...] = ()  # each order's hour, repeated as needed. Empty: drawn in `arrival_span`
    arrival_span: int = 0  # seconds
    allowed: tuple[float, ...] = ()  # hours from arrival to due, likewise. Empty: by the critical path
    tightness: float = 1  # divides the time allowed
    static: bool = False  # every order is known at the start, and its arrival is its release
    shifts: int = 0  # of eight hours, Monday to Friday from 06:00. Zero: always open
    timezone: str = "UTC"
    families: int = 0  # setup families. Zero: no setups
    outages: int = 0
    reports: Reports = "none"
    report_span: int | None = None  # seconds after the start at which reports end. None: they never do
    noise: float = 0.2  # how far a reported duration may be off, as a share
    mistakes: float = 0  # the share of starts that are forgotten, repeated or followed by a wrong scan
    names: Names = "plain"
    workshop: str = DEFAULT_WORKSHOP
    people: int = 0  # dealt over the shifts
    attended: float = 0.15  # with people: the share of operations that need one throughout
    loading: float = 0.55  # and the share that need one only at their start
    handover: float = (
        0  # of the operations that need one throughout, the share that the next shift may take over
    )
    tools: int = 0
    waits: float = 0  # the share of operations with a least or a most wait
    overlaps: float = 0  # the share that hand their lot on in parts
    forks: float = 0  # the share that feed a second operation
    after: float = 0  # the share of orders that wait for an earlier one
    shared: int = 0  # machines that do several operations at once
    holidays: int = 0
    pins: int = 0
    pieces: int = 0  # the most of an order. Zero: orders have no quantity
    items: int = 0  # in stock, which the first operations take
    ovens: int = 0  # besides the machines
    setters: int = 0  # who do all setups
    # A jobbing shop has these in place of `flexibility`, `arrivals`, `arrival_span` and `allowed`.
    centres: int = 8  # work centres, over which the machines are dealt
    load: float = 0.85  # the work that arrives, as a share of the machines' open time
    allowance: float = 2.5  # the time to the due date, as a multiple of the order's work content
    skew: float = 0  # steps are lognormal within `minutes`, with this sigma. Zero: log-uniform

    @property
    def work_centres(self) -> int:
        return min(self.centres, self.machines)

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            if not least <= (value := getattr(self, name)) <= most:
                raise ValueError(f"{name}: must be from {least:,} to {most:,}, not {value:,}")
        if self.operations < self.orders:
            raise ValueError(f"operations: {self.operations} is too few for {self.orders} orders")
        if self.operations > self.orders * limits.OPERATIONS_PER_ORDER:
            raise ValueError(f"operations: over the limit of {limits.OPERATIONS_PER_ORDER:,} an order")
        if self.shape == "jobbing" and self.machines > self.centres * limits.MACHINES_PER_OPERATION:
            raise ValueError(f"machines: over the limit of {limits.MACHINES_PER_OPERATION:,} a work centre")
        if 0 < self.people < self.shifts:
            raise ValueError(f"people: {self.people} is too few for {self.shifts} shifts")
        if self.attended + self.loading > 1:
            raise ValueError(f"attended: {self.attended:g} and loading, {self.loading:g}, add up to over 1")
        if self.setters and not self.families:
            raise ValueError("setters: there are no setups for them to do without families")
        if self.shared > self.machines:
            raise ValueError(f"shared: {self.shared:,} is more than the {self.machines:,} machines")
        if not 5 <= self.minutes[0] <= self.minutes[1] <= 50_000:
            raise ValueError("minutes: must be a range within 5 to 50,000")
        hours = (*self.arrivals, *self.allowed, self.arrival_span / HOUR)
        if not all(0 <= hour * HOUR <= limits.YEAR for hour in hours):
            raise ValueError("arrivals and due dates must lie within a year of the start")
        parse_timezone(self.timezone)
        try:
            read_name(self.workshop)
        except ValueError as error:
            raise ValueError(f"workshop: {error}") from None


_EXPERIMENT_2 = Recipe(
    machines=25,
    orders=18,
    operations=658,
    arrivals=(0, 0, 0, 0, 0, 0, 0, 10, 15, 15, 25, 25, 35, 45, 50, 55, 65, 65),
    allowed=(40, 40, 60, 50, 46, 65, 65, 59, 55, 60, 55, 60, 40, 60, 58, 50, 53, 52),
)
# Two shifts are open for under half of the week, and people add waits of their own.
_STAFFED = replace(
    _EXPERIMENT_2,
    arrivals=tuple(2 * hours for hours in _EXPERIMENT_2.arrivals),
    allowed=tuple(3 * hours for hours in _EXPERIMENT_2.allowed),
    shifts=2,
    people=12,
    tools=6,
    waits=0.15,
    overlaps=0.1,
)

_STOCKED = replace(_STAFFED, pieces=50, items=50, ovens=2)

PRESETS: dict[str, Recipe] = {
    "experiment-1": Recipe(
        machines=10, orders=5, operations=250, arrivals=(0, 0, 24, 24, 48), allowed=(50, 70, 56, 56, 72)
    ),
    "experiment-2": _EXPERIMENT_2,
    "plant10": replace(_EXPERIMENT_2, machines=250, orders=180, operations=6580),
    "staffed": _STAFFED,
    "staffed10": replace(_STAFFED, machines=250, orders=180, operations=6580, people=120, tools=60),
    "stocked": _STOCKED,
    "stocked10": replace(
        _STOCKED, machines=250, orders=180, operations=6580, people=120, tools=60, items=500, ovens=20
    ),
    "two-shift": Recipe(
        machines=8,
        orders=10,
        operations=120,
        minutes=(30, 240),
        arrival_span=48 * HOUR,
        shifts=2,
        timezone="Europe/Berlin",
        families=3,
        outages=4,
        reports="all",
        names="plant",
    ),
    "jobbing": Recipe(
        machines=20, orders=200, operations=900, shape="jobbing", no_wait=0, minutes=(15, 240), names="plant"
    ),
    "machine-shop": Recipe(
        machines=32,
        orders=180,
        operations=1080,
        shape="jobbing",
        no_wait=0,
        minutes=(5, 3 * 7 * 24 * 60),
        skew=1.4,
        centres=20,
        load=0.9,
        allowance=3,
        names="plant",
    ),
    "tiny": Recipe(machines=3, orders=3, operations=12, flexibility=2, arrivals=(0, 0, 3), tightness=1.25),
}
