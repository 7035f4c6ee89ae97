"""The dashboard for planners: will the orders be on time, and which machines and people are in the way."""

from grafana_foundation_sdk.models.dashboard import Dashboard

from grafana.parts import (
    ALARM,
    NEUTRAL,
    SPAN,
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
_OFF_STANDARD = [(None, "blue"), (0.95, "green"), (1.05, "orange")]
_MACHINE = "{{machine}} ({{workshop}})"
_RESOURCE = "{{resource}} ({{workshop}})"


def dashboard() -> Dashboard:
    rows = {"Now": _now(), "The plan": _plan(), "Results": _results(), "Machines": _machines()}
    rows["People and tools"] = _resources()
    return board(
        "plant",
        "Orders, tardiness, machines and resources.",
        "6h",
        [("workshop", "nowait_open_orders")],
        rows,
    )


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
            "Planned tardiness", "Over the open orders.", _total("planned_tardiness_seconds"), SPAN, WARNING
        ),
        figure(
            "Blocked orders",
            "They have no room in the calendars, or wait for an order that has no plan.",
            _total("blocked_orders"),
            levels=ALARM,
        ),
        figure(
            "Machines down", "In an outage now.", f"sum({_gauge('machine_down', 'machine')})", levels=ALARM
        ),
    ]
    return [panel.span(width) for panel, width in zip(panels, (3, 4, 3, 3, 5, 3, 3), strict=True)]


def _plan() -> list[Panel]:
    return [
        trend(
            "Planned tardiness",
            "It rises with orders and outages, and falls with improvements and as late orders leave.",
            {
                "{{workshop}}": _gauge("planned_tardiness_seconds"),
                "{{workshop}}, weighted": _gauge("planned_weighted_tardiness_seconds"),
            },
            SPAN,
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
        figure("Realised tardiness", within, in_range("realised_tardiness_seconds"), SPAN, WARNING),
        figure(
            "Saved by the search", f"Weighted tardiness. {within}", in_range("saved_tardiness_seconds"), SPAN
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
            SPAN,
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
            SPAN,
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
        outages(
            "Outages",
            "The machines that were down in the chosen time range.",
            _were_down("machine"),
            _MACHINE,
        ),
    ]
    return [panel.span(6) for panel in panels]


def _resources() -> list[Panel]:
    load = _gauge("resource_load_ratio", "resource")
    busiest = f"topk(8, avg_over_time(nowait_resource_load_ratio{{{WORKSHOP}}}[$__range] @ end()))"
    panels: list[Panel] = [
        ranking(
            "Longest backlogs of resources",
            "The unfinished work that needs each person, crew or tool, divided by its units.",
            f"sort_desc(topk(15, {_gauge('resource_backlog_seconds', 'resource')}))",
            _RESOURCE,
            SPAN,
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
        trend(
            "Load of the busiest resources",
            "The eight with the highest mean load in the chosen time range.",
            {_RESOURCE: f"{load} and on (workshop, resource) {busiest}"},
            "percentunit",
        ),
        outages(
            "Absences and repairs",
            "The resources that were down, wholly or in part, in the chosen time range.",
            _were_down("resource"),
            _RESOURCE,
        ),
    ]
    return [panel.span(6).no_value("None") for panel in panels]
