"""The dashboard for operators: is the service taking events, answering quickly and searching."""

from grafana_foundation_sdk.models.dashboard import Dashboard

from grafana.parts import (
    ALARM,
    HOURS,
    JOB,
    MINUTES,
    WARNING,
    WORKSHOP,
    Panel,
    board,
    figure,
    sparse_trend,
    trend,
)

_INSTANCE = "{{instance}}"


def dashboard() -> Dashboard:
    rows = {
        "Now": _now(),
        "Events": _events(),
        "Revisions": _revisions(),
        "Search": _search(),
        "Process": _process(),
    }
    return board("service", "Events, response time, the search and the process.", "6h", rows)


def _rate(metric: str, by: str, selector: str = JOB) -> str:
    return f"sum by ({by}) (rate({metric}{{{selector}}}[$__rate_interval]))"


def _a_minute(counter: str, by: str, selector: str = JOB) -> str:
    return f"60 * {_rate(f'nowait_{counter}_total', by, selector)}"


def _in_range(counter: str) -> str:
    return f"sum(increase(nowait_{counter}_total{{{JOB}}}[$__range]))"


def _quantile(share: float, histogram: str, period: str = "1h") -> str:
    """A shop may have a few events an hour. Where there are none it gives nothing, in place of NaN."""
    buckets = f"sum by (le) (increase(nowait_{histogram}_bucket{{{JOB}}}[{period}]))"
    return f"histogram_quantile({share}, {buckets}) >= 0"


def _quantiles(histogram: str) -> dict[str, str]:
    return {"median": _quantile(0.5, histogram), "99th percentile": _quantile(0.99, histogram)}


def _now() -> list[Panel]:
    within = "In the chosen time range."
    return [
        figure(
            "Ready instances",
            "Compiled, connected and taking events.",
            f"sum(nowait_ready{{{JOB}}}) or vector(0)",
            levels=[(None, "red"), (1, "green")],
        ),
        figure("Workshops", "Held by all instances.", f"sum(nowait_workshops{{{JOB}}})"),
        figure(
            "Consumer lag",
            "Records that wait for their answer.",
            f"sum(nowait_consumer_lag_records{{{JOB}}})",
            levels=[(None, "green"), (100, "orange"), (1000, "red")],
        ),
        figure(
            "Median response",
            f"From fetching an event to committing its revision. {within}",
            _quantile(0.5, "response_seconds", "$__range"),
            "s",
            [(None, "green"), (0.25, "orange"), (2.5, "red")],
        ).no_value("No events"),
        figure("Refused events", within, _in_range("rejections"), levels=WARNING),
        figure("Internal errors", within, _in_range("internal_errors"), levels=ALARM),
    ]


def _events() -> list[Panel]:
    return [
        trend(
            "Accepted events a minute",
            "By type.",
            {"{{type}}": _a_minute("events", "type", WORKSHOP)},
            stacked=True,
        ),
        trend(
            "Refused and repeated events a minute",
            "By cause. The topic `rejected` has each refusal with its reason.",
            {
                "{{cause}}": _a_minute("rejections", "cause"),
                "repeated id": _a_minute("duplicate_events", "job"),
            },
            stacked=True,
        ),
        trend(
            "Consumer lag",
            "Records that are not committed yet.",
            {"{{topic}}": f"sum by (topic) (nowait_consumer_lag_records{{{JOB}}})"},
        ),
    ]


def _revisions() -> list[Panel]:
    longest_wait = f"max_over_time(nowait_waiting_seconds{{{WORKSHOP}}}[$__rate_interval])"
    panels: list[Panel] = [
        sparse_trend(
            "Response time",
            "From fetching an event to committing its revision, over the hour before.",
            _quantiles("response_seconds"),
            "s",
        ),
        trend(
            "Revisions a minute",
            "Answers to events (heuristic), improvements (search, cp-sat) and new windows.",
            {"{{source}}": _a_minute("revisions", "source", WORKSHOP)},
            stacked=True,
        ),
        trend(
            "Age of the last revision",
            "While orders are open, it stays within the window's length.",
            {"{{workshop}}": f"min by (workshop) (nowait_revision_age_seconds{{{WORKSHOP}}})"},
            MINUTES,
        ),
        trend(
            "Waiting for an answer",
            "How long a workshop's oldest event has waited. One that is slow holds up no other.",
            {"{{workshop}}": f"max by (workshop) ({longest_wait})"},
            "s",
        ),
    ]
    return [panel.span(6) for panel in panels]


def _search() -> list[Panel]:
    return [
        trend(
            "Solver runs a minute",
            "By outcome. An event interrupts a run; a worker that died or overran is replaced.",
            {"{{outcome}}": _a_minute("solver_runs", "outcome")},
            stacked=True,
        ),
        trend(
            "Solver workers",
            "Workers rest when every plan is on time or proven optimal.",
            {
                "workers": f"sum(nowait_solver_workers{{{JOB}}})",
                "busy with {{method}}": _rate("nowait_solver_seconds_total", "method"),
            },
        ),
        trend(
            "Tardiness saved a minute",
            "Weighted tardiness that improvements took off the plan.",
            {"{{workshop}}": _a_minute("saved_tardiness_seconds", "workshop", WORKSHOP)},
            HOURS,
        ),
    ]


def _process() -> list[Panel]:
    panels = [
        trend(
            "Planning under way",
            "Near 100%, events queue up: spread the workshops over more instances.",
            {_INSTANCE: _rate("nowait_planning_seconds_total", "instance")},
            "percentunit",
        ),
        sparse_trend(
            "Commit time", "Of a transaction, over the hour before.", _quantiles("commit_seconds"), "s"
        ),
        trend(
            "Reconnections a minute",
            "Each time, the instance rebuilds its clients and restores its workshops.",
            {_INSTANCE: _a_minute("transport_failures", "instance")},
        ),
        trend(
            "Memory",
            "Of the main process. The solver workers are processes of their own.",
            {_INSTANCE: f"process_resident_memory_bytes{{{JOB}}} and on (instance) nowait_ready{{{JOB}}}"},
            "bytes",
        ),
    ]
    return [panel.span(6) for panel in panels]
