"""Made-up shops in the shapes of the published benchmark families, and flow shops that are not quite one.

A unit is a minute, and a makespan is the tardiness of one order that is due at once.
"""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from random import Random
from typing import Any

START = datetime(2026, 1, 5, tzinfo=UTC)
_DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]

Event = dict[str, Any]
Job = list[dict[str, int]]  # for each step, the minutes on each of its machines


def _stamp(minutes: int = 0) -> str:
    return f"{START + timedelta(minutes=minutes):%Y-%m-%dT%H:%M:%SZ}"


def _jobs(count: int, machines: int, *, shuffled: bool = False, copies: int = 1) -> list[Job]:
    dice = Random(count * machines)
    routes = [dice.sample(range(machines), machines) if shuffled else range(machines) for _ in range(count)]
    return [
        [dict.fromkeys([f"M{stage}-{n}" for n in range(copies)], dice.randint(1, 99)) for stage in route]
        for route in routes
    ]


def _steps(number: int, job: Job, *, tied: bool = False, family: bool = False) -> list[Event]:
    return [
        {"id": f"{number}.{n}", "machines": {name: 60 * minutes for name, minutes in step.items()}}
        | ({"next": f"{number}.{n + 1}", "no_wait": tied} if n + 1 < len(job) else {})
        | ({"family": f"F{number}"} if family else {})
        for n, step in enumerate(job)
    ]


def _one_order(jobs: list[Job], **kinds: bool) -> list[Event]:
    steps = [step for number, job in enumerate(jobs) for step in _steps(number, job, **kinds)]
    return [{"type": "order.placed", "order": "all", "due": _stamp(), "operations": steps}]


def _many_orders(jobs: list[Job], heaviest: int = 1) -> list[Event]:
    dice, span = Random(0), 50 * (len(jobs) + len(jobs[0]))
    return [
        {
            "type": "order.placed",
            "order": f"P{number}",
            "due": _stamp(int(span * dice.uniform(0.3, 0.9))),
            "weight": dice.randint(1, heaviest),
            "operations": _steps(number, job),
        }
        for number, job in enumerate(jobs)
    ]


def _with_setups(count: int, machines: int) -> list[Event]:
    dice, families = Random(0), [f"F{number}" for number in range(count)]
    return [
        {
            "type": "machine.defined",
            "machine": f"M{stage}-0",
            "setups": {a: {b: 60 * dice.randint(1, 49) for b in families if a != b} for a in families},
        }
        for stage in range(machines)
    ] + _one_order(_jobs(count, machines), family=True)


def _flexible(count: int, machines: int) -> list[Job]:
    dice, jobs = Random(0), _jobs(count, machines, shuffled=True)
    for step in (step for job in jobs for step in job):
        step.setdefault(f"M{dice.randrange(machines)}-0", next(iter(step.values())) + dice.randint(0, 10))
    return jobs


def _skipping(jobs: list[Job]) -> list[Job]:
    """Every fifth job leaves out a step."""
    return [job if n % 5 else job[: n % len(job)] + job[n % len(job) + 1 :] for n, job in enumerate(jobs)]


def _with_a_twin(jobs: list[Job]) -> list[Job]:
    """The third stage has a second, slower machine."""
    return [[*job[:2], job[2] | {"twin": job[2]["M2-0"] * 3 // 2}, *job[3:]] for job in jobs]


def _with_a_shift(events: list[Event]) -> list[Event]:
    """The third stage is closed for two hours each night."""
    shift = {"days": _DAYS, "from": "00:00", "to": "22:00"}
    return [{"type": "machine.defined", "machine": "M2-0", "shifts": [shift]}, *events]


_MAKERS: dict[str, Callable[[], list[Event]]] = {
    "lateflow-plain": lambda: _many_orders(_jobs(100, 10)),
    "lateflow-skip": lambda: _many_orders(_skipping(_jobs(100, 10))),
    "lateflow-twin": lambda: _many_orders(_with_a_twin(_jobs(100, 10))),
    "lateflow-shift": lambda: _with_a_shift(_many_orders(_jobs(100, 10))),
    "tiedflow-plain": lambda: _one_order(_jobs(60, 10), tied=True),
    "tiedflow-skip": lambda: _one_order(_skipping(_jobs(60, 10)), tied=True),
    "tiedflow-twin": lambda: _one_order(_with_a_twin(_jobs(60, 10)), tied=True),
    "tiedflow-shift": lambda: _with_a_shift(_one_order(_jobs(60, 10), tied=True)),
    "nowait-15x15": lambda: _one_order(_jobs(15, 15, shuffled=True), tied=True),
    "nowait-20x10": lambda: _one_order(_jobs(20, 10, shuffled=True), tied=True),
    "nowait-30x10": lambda: _one_order(_jobs(30, 10, shuffled=True), tied=True),
    "jobshop-20x20": lambda: _one_order(_jobs(20, 20, shuffled=True)),
    "large-100x100": lambda: _one_order(_jobs(100, 100, shuffled=True)),
    "flexible-20x10": lambda: _one_order(_flexible(20, 10)),
    "hybrid-100x5": lambda: _one_order(_jobs(100, 5, copies=3)),
    "hybrid-skip": lambda: _one_order(_skipping(_jobs(100, 5, copies=3))),
    "hybrid-shift": lambda: _with_a_shift(_one_order(_jobs(100, 5, copies=3))),
    "setups-50x10": lambda: _with_setups(50, 10),
    "single-100": lambda: _many_orders(_jobs(100, 1), heaviest=10),
}
SHAPES = list(_MAKERS)


def events_of(name: str) -> list[Event]:
    return [{"id": f"e{n}", "time": _stamp(), **event} for n, event in enumerate(_MAKERS[name]())]
