"""The frame and the few kinds of panel that both dashboards are made of."""

from collections.abc import Mapping, Sequence

from grafana_foundation_sdk.builders import bargauge, common, prometheus, stat, statetimeline, timeseries
from grafana_foundation_sdk.builders import dashboard as build
from grafana_foundation_sdk.models import common as look
from grafana_foundation_sdk.models import dashboard as model

Panel = stat.Panel | timeseries.Panel | bargauge.Panel | statetimeline.Panel
Levels = Sequence[tuple[float | None, str]]  # from this value up, this colour

JOB = 'job="$job"'  # one installation, since two may have workshops of the same name
WORKSHOP = f'{JOB}, workshop=~"$workshop"'
# For queries that give seconds. Grafana's own durations keep only their largest unit: 47 hours is "1 day".
HOURS, MINUTES = "suffix: h", "suffix: min"
_SECONDS_IN = {HOURS: 3600, MINUTES: 60}
NEUTRAL: Levels = [(None, "blue")]
WARNING: Levels = [(None, "green"), (1, "orange")]
ALARM: Levels = [(None, "green"), (1, "red")]

_SOURCE = look.DataSourceRef(type_val="prometheus", uid="${datasource}")
_LATEST = common.ReduceDataOptions().calcs(["lastNotNull"])


def board(name: str, purpose: str, since: str, rows: Mapping[str, list[Panel]]) -> model.Dashboard:
    others = build.DashboardLink("nowait").type(model.DashboardLinkType.DASHBOARDS).tags(["nowait"])
    builder = (
        build.Dashboard(f"nowait: {name}")
        .uid(f"nowait-{name}")
        .description(purpose)
        .tags(["nowait"])
        .refresh("10s")
        .time(f"now-{since}", "now")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .link(others.include_vars(True))
        .with_variable(build.DatasourceVariable("datasource").label("Data source").type("prometheus"))
    )
    builder.with_variable(_label_variable("job", "Installation", "nowait_ready"))
    workshops = _label_variable("workshop", "Workshop", f"nowait_open_orders{{{JOB}}}").multi(True)
    every = model.VariableOption(selected=True, text=["All"], value=["$__all"])
    builder.with_variable(workshops.include_all(True).current(every))
    for row, (title, panels) in enumerate(rows.items(), 1):
        builder.with_row(build.Row(title).id(100 * row))
        for position, panel in enumerate(panels, 1):
            builder.with_panel(panel.id(100 * row + position).datasource(_SOURCE))
    return builder.build()


def _label_variable(label: str, title: str, metric: str) -> build.QueryVariable:
    return (
        build.QueryVariable(label)
        .label(title)
        .datasource(_SOURCE)
        .query(f"label_values({metric}, {label})")
        .refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(model.VariableSort.ALPHABETICAL_ASC)
    )


def figure(title: str, meaning: str, query: str, unit: str = "none", levels: Levels = NEUTRAL) -> stat.Panel:
    """One number, as it is now."""
    return (
        stat.Panel()
        .title(title)
        .description(meaning)
        .with_target(_query(query, title, unit).instant())
        .unit(unit)
        .decimals(1 if unit in (HOURS, "s") else 0)
        .thresholds(_thresholds(levels))
        .reduce_options(_LATEST)
        .graph_mode(look.BigValueGraphMode.NONE)
        .span(4)
        .height(4)
    )


def trend(
    title: str, meaning: str, queries: Mapping[str, str], unit: str = "none", *, stacked: bool = False
) -> timeseries.Panel:
    """Lines over time. `queries` are keyed by their legend."""
    legend = common.VizLegendOptions().show_legend(True).placement(look.LegendPlacement.BOTTOM)
    stacking = look.StackingMode.NORMAL if stacked else look.StackingMode.NONE
    panel = (
        timeseries.Panel()
        .title(title)
        .description(meaning)
        .unit(unit)
        .min(0)
        .line_width(2)
        .line_interpolation(look.LineInterpolation.STEP_AFTER)
        .fill_opacity(30 if stacked else 5)
        .stacking(common.StackingConfig().mode(stacking))
        .legend(legend.display_mode(look.LegendDisplayMode.LIST))
        .tooltip(
            common.VizTooltipOptions().mode(look.TooltipDisplayMode.MULTI).sort(look.SortOrder.DESCENDING)
        )
        .span(8)
        .height(8)
    )
    for reference, (name, query) in zip("ABCDEF", queries.items(), strict=False):
        panel.with_target(_query(query, name, unit, reference).range())
    return panel


def sparse_trend(title: str, meaning: str, queries: Mapping[str, str], unit: str) -> timeseries.Panel:
    """For what has a value only now and then. A lone value is a dot, and a line leads on to the next."""
    return (
        trend(title, meaning, queries, unit)
        .show_points(look.VisibilityMode.ALWAYS)
        .point_size(4)
        .span_nulls(True)
    )


def ranking(title: str, meaning: str, query: str, legend: str, unit: str, levels: Levels) -> bargauge.Panel:
    """Bars, as they are now."""
    return (
        bargauge.Panel()
        .title(title)
        .description(meaning)
        .with_target(_query(query, legend, unit).instant())
        .unit(unit)
        .decimals(1 if unit == HOURS else 0)
        .min(0)
        .thresholds(_thresholds(levels))
        .reduce_options(_LATEST)
        .orientation(look.VizOrientation.HORIZONTAL)
        .display_mode(look.BarGaugeDisplayMode.BASIC)
        .span(8)
        .height(11)
    )


def outages(title: str, meaning: str, query: str, legend: str) -> statetimeline.Panel:
    """A band for each series, which is 1 while something is down."""
    states = {
        "0": model.ValueMappingResult(text="up", color="green", index=0),
        "1": model.ValueMappingResult(text="down", color="red", index=1),
    }
    return (
        statetimeline.Panel()
        .title(title)
        .description(meaning)
        .with_target(_query(query, legend).range())
        .mappings([model.ValueMap(states)])
        .no_value("No outages")
        .show_value(look.VisibilityMode.NEVER)
        .span(8)
        .height(11)
    )


def _query(expression: str, legend: str, unit: str = "none", reference: str = "A") -> prometheus.Dataquery:
    expression = f"({expression}) / {_SECONDS_IN[unit]}" if unit in _SECONDS_IN else expression
    return prometheus.Dataquery().datasource(_SOURCE).expr(expression).legend_format(legend).ref_id(reference)


def _thresholds(levels: Levels) -> build.ThresholdsConfig:
    steps = [model.Threshold(value, colour) for value, colour in levels]
    return build.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE).steps(steps)
