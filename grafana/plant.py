"""The dashboard for planners: will the orders be on time, and which machines and people are in the way."""

from grafana_foundation_sdk.models.dashboard import Dashboard

from grafana.parts import (
    ALARM,
    HOURS,
    NEUTRAL,
    WARNING,
    WORKSHOP,
    Panel,
    board,
    figure,
    outages,
    ranking,
    trend,
)

_ON_TIME = [(None, "red"), (0.7, "orange"), (0.9, "green")]
_SYNC_AGE = [(None, "green"), (26, "orange"), (96, "red")]
_OFF_STANDARD = [(None, "blue"), (0.95, "green"), (1.05, "orange")]
_MACHINE = "{{machine}} ({{workshop}})"
_RESOURCE = "{{resource}} ({{workshop}})"


def dashboard() -> Dashboard:
    rows = {
        "Now": _now(),
        "To look into": _to_look_into(),
        "The plan": _plan(),
        "Results": _results(),
        "Punctuality": _punctuality(),
        "Machines": _machines(),
        "People and tools": _resources(),
    }
    return board("plant", "Orders, tardiness, machines and resources.", "24h", rows)


def _gauge(metric: str, *labels: str) -> str:
    """During a handover two instances can show one workshop for a moment, and it must count once."""
    return f"max by ({', '.join(['workshop', *labels])}) (nowait_{metric}{{{WORKSHOP}}})"


def _total(metric: str) -> str:
    return f"sum({_gauge(metric)})"


def _added(metric: str, period: str, by: str = "workshop", only: str = "") -> str:
    return f"sum by ({by}) (increase(nowait_{metric}_total{{{WORKSHOP}{only}}}[{period}]))"


def _now() -> list[Panel]:
    off_time = f"({_total('late_orders')} + {_total('blocked_orders')})"
    panels = [
        figure("Open orders", "Placed, and neither finished nor cancelled.", _total("open_orders")),
        figure(
            "Planned on time",
            "The share of open orders that the plan completes by their due date.",
            f"1 - {off_time} / clamp_min({_total('open_orders')}, 1)",
            "percentunit",
            _ON_TIME,
        ),
        figure("Late orders", "Planned to end after their due date.", _total("late_orders"), levels=WARNING),
        figure(
            "Orders at risk",
            "Planned on time, but with a chance under 90% of being so. It needs reports, or --spread.",
            _total("at_risk_orders"),
            levels=WARNING,
        ),
        figure(
            "Planned tardiness", "Over the open orders.", _total("planned_tardiness_seconds"), HOURS, WARNING
        ),
        figure(
            "Blocked orders",
            "They have no room in the calendars, lack stock, or wait for an order that has no plan.",
            _total("blocked_orders"),
            levels=ALARM,
        ),
        figure(
            "Machines down", "In an outage now.", f"sum({_gauge('machine_down', 'machine')})", levels=ALARM
        ),
    ]
    return [panel.span(width) for panel, width in zip(panels, (3, 4, 3, 3, 5, 3, 3), strict=True)]


def _to_look_into() -> list[Panel]:
    panels: list[Panel] = [
        figure("Overdue orders", "Open, and past their due date.", _total("overdue_orders"), levels=WARNING),
        figure(
            "Unconfirmed orders",
            "Probably finished, but no report says so. The page asks about each.",
            _total("unconfirmed_orders"),
            levels=WARNING,
        ),
        figure("Items short", "More of them must be bought.", _total("short_items"), levels=WARNING),
        figure(
            "Age of the last sync",
            "Since the plan was last brought in step with the ERP.",
            f"max({_gauge('sync_age_seconds')} > 0)",
            HOURS,
            _SYNC_AGE,
        ).no_value("No sync"),
        ranking(
            "Shortages",
            "The orders that each item holds up.",
            f"sort_desc(topk(6, {_gauge('shortage_orders', 'item')}))",
            "{{item}} ({{workshop}})",
            "none",
            WARNING,
        ).no_value("None"),
    ]
    return [panel.height(6) for panel in panels]


def _punctuality() -> list[Panel]:
    def share(metric: str, period: str, part: str) -> dict[str, str]:
        return {"{{workshop}}": f"{_added(metric, period, only=part)} / ({_added(metric, period)} > 0)"}

    return [
        trend(
            "Orders on time, last 7 days",
            "Of the orders that finished in the week before. Read it together with the overdue orders.",
            share("finished_orders", "7d", ', outcome="on_time"'),
            "percentunit",
        ).max(1),
        trend("Overdue orders", "Open, and past their due date.", {"{{workshop}}": _gauge("overdue_orders")}),
        trend(
            "Lists followed, last 24 hours",
            "The share of jobs that were on their machine's list, with no ready work ahead of them.",
            share("starts", "1d", ', turn="in_turn"'),
            "percentunit",
        ).max(1),
    ]


def _load_of_the_busiest(kind: str, legend: str) -> Panel:
    busiest = f"topk(8, avg_over_time(nowait_{kind}_load_ratio{{{WORKSHOP}}}[$__range] @ end()))"
    return trend(
        f"Load of the busiest {kind}s",
        "The eight with the highest mean load in the chosen time range.",
        {legend: f"{_gauge(f'{kind}_load_ratio', kind)} and on (workshop, {kind}) {busiest}"},
        "percentunit",
    ).height(11)


def _plan() -> list[Panel]:
    return [
        trend(
            "Planned tardiness",
            "It rises with orders and outages, and falls with improvements and as late orders leave.",
            {
                "{{workshop}}": _gauge("planned_tardiness_seconds"),
                "{{workshop}}, weighted": _gauge("planned_weighted_tardiness_seconds"),
            },
            HOURS,
        ),
        trend(
            "Orders",
            "Late and blocked orders, and those at risk, are among the open ones. None is in two of these. "
            "Unconfirmed orders are probably finished, but no report says so.",
            {
                state.replace("_", " "): _total(f"{state}_orders")
                for state in ("open", "late", "at_risk", "blocked", "unconfirmed")
            },
        ),
        trend(
            "Operations",
            "Of the open orders. Dispatched work is promised to the floor; planned work may still move.",
            {"{{state}}": f"sum by (state) ({_gauge('operations', 'state')})"},
            stacked=True,
        ),
    ]


def _results() -> list[Panel]:
    def in_range(metric: str, only: str = "") -> str:
        return f"sum({_added(metric, '$__range', only=only)})"

    on_time = in_range("finished_orders", ', outcome="on_time"')
    within = "In the chosen time range."
    return [
        figure("Finished orders", within, in_range("finished_orders")),
        figure(
            "Finished on time",
            within,
            f"{on_time} / ({in_range('finished_orders')} > 0)",
            "percentunit",
            _ON_TIME,
        ).no_value("None finished"),
        figure("Realised tardiness", within, in_range("realised_tardiness_seconds"), HOURS, WARNING),
        figure(
            "Saved by the search", f"Weighted tardiness. {within}", in_range("saved_tardiness_seconds"), HOURS
        ),
        figure(
            "Moved operations", f"Dispatched, then moved by a fact. {within}", in_range("moved_operations")
        ),
        figure(
            "Broken no-wait edges",
            "In open orders: the floor has made them impossible to hold.",
            _total("broken_no_wait_edges"),
            levels=ALARM,
        ),
        trend(
            "Finished orders, last hour",
            "By whether they met their due date.",
            {"{{outcome}}": _added("finished_orders", "1h", by="outcome")},
            stacked=True,
        ),
        trend(
            "Tardiness, last hour",
            "What finished orders were late by, and what the search took off the plan.",
            {
                "realised, {{workshop}}": _added("realised_tardiness_seconds", "1h"),
                "saved, {{workshop}}": _added("saved_tardiness_seconds", "1h"),
            },
            HOURS,
        ),
        trend(
            "Upsets",
            "How often the floor overturns what was promised to it.",
            {
                "moved in the last hour, {{workshop}}": _added("moved_operations", "1h"),
                "broken no-wait edges, {{workshop}}": _gauge("broken_no_wait_edges"),
            },
        ),
    ]


def _were_down(kind: str) -> str:
    in_range = f"max_over_time(nowait_{kind}_down{{{WORKSHOP}}}[$__range] @ end()) > 0"
    return f"{_gauge(f'{kind}_down', kind)} and on (workshop, {kind}) ({in_range})"


def _machines() -> list[Panel]:
    factor = _gauge("machine_duration_ratio", "machine")
    panels: list[Panel] = [
        ranking(
            "Longest backlogs",
            "The time for which unfinished work occupies each machine. The top one is the bottleneck.",
            f"sort_desc(topk(15, {_gauge('machine_backlog_seconds', 'machine')}))",
            _MACHINE,
            HOURS,
            NEUTRAL,
        ),
        ranking(
            "Highest loads",
            "The share of the frozen window for which work occupies each machine.",
            f"sort_desc(topk(15, {_gauge('machine_load_ratio', 'machine')}))",
            _MACHINE,
            "percentunit",
            NEUTRAL,
        ).max(1),
        ranking(
            "Time taken over time stated",
            "The machines whose standard times are furthest off. At 130%, multiply their times by 1.3.",
            f"sort_desc({factor} and topk(15, abs(ln({factor}))))",
            _MACHINE,
            "percentunit",
            _OFF_STANDARD,
        ).no_value("No reports"),
        _load_of_the_busiest("machine", _MACHINE).span(12),
        outages(
            "Outages",
            "The machines that were down in the chosen time range.",
            _were_down("machine"),
            _MACHINE,
        ).span(12),
    ]
    return panels


def _resources() -> list[Panel]:
    load = _gauge("resource_load_ratio", "resource")
    panels: list[Panel] = [
        ranking(
            "Longest backlogs of resources",
            "The unfinished work that needs each person, crew or tool, divided by its units.",
            f"sort_desc(topk(15, {_gauge('resource_backlog_seconds', 'resource')}))",
            _RESOURCE,
            HOURS,
            NEUTRAL,
        ),
        ranking(
            "Highest loads of resources",
            "The share of their open units in the frozen window that work holds.",
            f"sort_desc(topk(15, {load}))",
            _RESOURCE,
            "percentunit",
            NEUTRAL,
        ).max(1),
        _load_of_the_busiest("resource", _RESOURCE),
        outages(
            "Absences and repairs",
            "The resources that were down, wholly or in part, in the chosen time range.",
            _were_down("resource"),
            _RESOURCE,
        ),
    ]
    return [panel.span(6).no_value("None") for panel in panels]
