"""The series that carry a workshop's name. They are made at each scrape, so they go when it does."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import get_args

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from nowait.contract import limits
from nowait.contract.events import EVENT_TYPES
from nowait.contract.performance import Turn
from nowait.contract.schedules import Source, State
from nowait.contract.times import read_formatted_time
from nowait.live.batch import News
from nowait.live.figures import Figures
from nowait.workshop.assets import Outage

_MOST_SCRAPERS = 100


@dataclass(slots=True)
class WorkshopCounts:
    figures: Figures | None = None
    events: Counter[str] = field(default_factory=lambda: Counter(dict.fromkeys(EVENT_TYPES, 0)))
    revisions: Counter[str] = field(default_factory=lambda: Counter(dict.fromkeys(get_args(Source), 0)))
    finished: Counter[str] = field(default_factory=lambda: Counter(on_time=0, late=0))
    realised_tardiness: int = 0
    saved_tardiness: float = 0.0
    moved: int = 0
    starts: Counter[str] = field(default_factory=lambda: Counter(dict.fromkeys(get_args(Turn), 0)))
    stalls: int = 0
    scrapers: set[str] = field(default_factory=set)
    # A counter cannot go down. So an order that is open again counts once, and adds only further tardiness.
    counted: dict[str, int] = field(default_factory=dict)

    def as_seen_by(self, scraper: str | None) -> "WorkshopCounts":
        """Prometheus takes a series' first sample for no increase. So it is shown the zeros first."""
        if scraper is None or scraper in self.scrapers or len(self.scrapers) >= _MOST_SCRAPERS:
            return self
        self.scrapers.add(scraper)
        return WorkshopCounts(self.figures)

    def add(self, news: News) -> None:
        self.starts.update(news.starts)
        self.events.update(news.accepted)
        self.saved_tardiness += news.saved
        for published in news.published:
            self.revisions[published.revision.source] += 1
            self.moved += len(published.revision.moved)
        for order in news.reopened:
            self.counted[order["order"]] = max(order["tardiness"] or 0, self.counted.get(order["order"], 0))
        for order in news.finished:
            tardiness, counted = order["tardiness"] or 0, self.counted.pop(order["order"], None)
            if counted is None:
                self.finished["late" if tardiness else "on_time"] += 1
            self.realised_tardiness += max(0, tardiness - (counted or 0))
        while len(self.counted) > limits.REMEMBERED_ORDERS:  # some are cancelled, and never finish again
            del self.counted[next(iter(self.counted))]


# A name, its help, the label that it has beside `workshop` if any, and its value or its values by that label.
_Value = float | Mapping[str, float]
_COUNTERS: list[tuple[str, str, str, Callable[[WorkshopCounts], _Value]]] = [
    ("events", "Accepted events.", "type", lambda c: c.events),
    ("revisions", "Published revisions.", "source", lambda c: c.revisions),
    ("finished_orders", "Finished orders.", "outcome", lambda c: c.finished),
    ("realised_tardiness_seconds", "Tardiness of finished orders.", "", lambda c: c.realised_tardiness),
    ("saved_tardiness_seconds", "Weighted tardiness saved by the search.", "", lambda c: c.saved_tardiness),
    ("moved_operations", "Dispatched operations that a fact has moved.", "", lambda c: c.moved),
    ("starts", "Work that the floor began, by its place on the machine's list.", "turn", lambda c: c.starts),
    ("stalls", "Answers that took over 5 seconds.", "", lambda c: c.stalls),
]
_GAUGES: list[tuple[str, str, str, Callable[[Figures, float], _Value]]] = [
    ("planned_tardiness_seconds", "Tardiness of the open orders.", "", lambda f, _: f.tardiness),
    ("planned_weighted_tardiness_seconds", "The same, weighted.", "", lambda f, _: f.weighted_tardiness),
    ("open_orders", "Orders that are not finished.", "", lambda f, _: f.open_orders),
    ("late_orders", "Open orders planned to end after their due date.", "", lambda f, _: f.late_orders),
    (
        "at_risk_orders",
        "Open orders planned on time, with a chance under 90% of being so.",
        "",
        lambda f, _: f.at_risk_orders,
    ),
    (
        "blocked_orders",
        "Open orders with no plan; their rows give the cause.",
        "",
        lambda f, _: f.blocked_orders,
    ),
    (
        "unconfirmed_orders",
        "Open orders that are probably finished, though no report says so.",
        "",
        lambda f, _: f.unconfirmed_orders,
    ),
    ("overdue_orders", "Open orders whose due date has passed.", "", lambda f, now: bisect_left(f.dues, now)),
    ("on_time_ratio", "Share of open orders planned to be on time.", "", lambda f, _: f.on_time_share),
    ("broken_no_wait_edges", "No-wait edges that cannot be held.", "", lambda f, _: f.broken_no_wait),
    ("short_items", "Items of which more must be bought.", "", lambda f, _: f.short_items),
    (
        "shortage_orders",
        "Orders that an item holds up, for the most urgent items.",
        "item",
        lambda f, _: f.shortages,
    ),
    (
        "sync_age_seconds",
        "Time since the last sync without a fault; 0 if there has been none.",
        "",
        lambda f, now: f.synced_at and max(0, now - f.synced_at),
    ),
    (
        "sync_interval_seconds",
        "Time between syncs; 0 unless they are on a timer.",
        "",
        lambda f, _: f.sync_interval,
    ),
    ("sync_faults", "Faults for which the last sync changed nothing.", "", lambda f, _: f.sync_faults),
    ("revision", "The number of the last revision.", "", lambda f, _: f.revision),
    (
        "revision_age_seconds",
        "Time since the last revision.",
        "",
        lambda f, now: max(0, now - read_formatted_time(f.time)),
    ),
    (
        "clock_lead_seconds",
        "By which the last revision lies ahead of the clock.",
        "",
        lambda f, now: max(0, read_formatted_time(f.time) - now),
    ),
    (
        "operations",
        "Operations of the open orders.",
        "state",
        lambda f, _: {state: f.operations[state] for state in get_args(State)},
    ),
    (
        "machine_load_ratio",
        "Share of the frozen window for which work occupies a machine.",
        "machine",
        lambda f, _: {name: machine.load for name, machine in f.machines.items()},
    ),
    (
        "machine_backlog_seconds",
        "Time for which unfinished work occupies a machine.",
        "machine",
        lambda f, _: {name: machine.backlog for name, machine in f.machines.items()},
    ),
    (
        "machine_duration_ratio",
        "Time that a machine's work takes by the floor's reports, over the stated time.",
        "machine",
        lambda f, _: {name: each.factor for name, each in f.machines.items() if each.factor is not None},
    ),
    (
        "machine_down",
        "1 while a machine has an outage.",
        "machine",
        lambda f, now: {name: _is_down(each.outages, now) for name, each in f.machines.items()},
    ),
    (
        "resource_load_ratio",
        "Share of a resource's open units in the frozen window that work holds.",
        "resource",
        lambda f, _: {name: each.load for name, each in f.resources.items()},
    ),
    (
        "resource_backlog_seconds",
        "Unfinished work that needs a resource, for each of its units.",
        "resource",
        lambda f, _: {name: each.backlog for name, each in f.resources.items()},
    ),
    (
        "resource_down",
        "1 while any units of a resource have an outage.",
        "resource",
        lambda f, now: {name: _is_down(each.outages, now) for name, each in f.resources.items()},
    ),
]


def _is_down(outages: tuple[Outage, ...], now: float) -> bool:
    return any(each.start <= now and (now < each.until or each.estimated) for each in outages)


def workshop_families(workshops: Mapping[str, WorkshopCounts], now: float) -> Iterator[Metric]:
    for name, help_text, label, count in _COUNTERS:
        values = {workshop: count(counts) for workshop, counts in workshops.items()}
        yield _family(CounterMetricFamily, name, help_text, label, values)
    for name, help_text, label, gauge in _GAUGES:
        values = {workshop: gauge(each.figures, now) for workshop, each in workshops.items() if each.figures}
        yield _family(GaugeMetricFamily, name, help_text, label, values)


def _family(
    kind: type[CounterMetricFamily | GaugeMetricFamily],
    name: str,
    help_text: str,
    label: str,
    values: Mapping[str, _Value],
) -> Metric:
    family = kind(f"nowait_{name}", help_text, labels=["workshop", label] if label else ["workshop"])
    for workshop, value in values.items():
        if isinstance(value, Mapping):
            for labelled, number in list(value.items()):
                family.add_metric([workshop, labelled], float(number))
        else:
            family.add_metric([workshop], value)
    return family
