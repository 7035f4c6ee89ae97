"""A simulation's report as one HTML document. It has no script, and its charts are inline SVG."""

import math
from collections.abc import Callable, Iterable, Sequence
from html import escape
from importlib.resources import files
from string import Template

from nowait.offline.simulation import wording
from nowait.offline.simulation.intervals import Estimate
from nowait.offline.simulation.report import Report
from nowait.offline.simulation.wording import hours, percent

_Show = Callable[[float], str]
_SIDE, _MARGIN = 300, 44  # of a square chart, and around it


def simulation_page(report: Report, title: str) -> str:
    template = (files(__package__) / "simulation.html").read_text(encoding="utf-8")
    name = wording.tardiness_name(report)
    headline, riders = wording.verdict(report)
    return Template(template).substitute(
        title=escape(title),
        conditions=escape(wording.conditions(report)),
        headline=escape(headline),
        riders=escape(riders),
        cards=_cards(report, name),
        table=_table(report, name),
        charts=_floors(report, name) + _odds(report),
        notes="".join(
            f"<li>{escape(line)}</li>" for line in wording.findings(report) + wording.caveats(report)
        ),
    )


def _cards(report: Report, name: str) -> str:
    ours, best = report["nowait"], report["rules"][0]
    measures: list[tuple[str, str, _Show]] = [
        ("weighted_tardiness", name.capitalize(), lambda seconds: f"{hours(seconds)} h"),
        ("on_time", "Orders on time", percent),
        ("waited", "No-wait handovers that waited", percent),
        ("upset", "Work upset after dispatch", lambda share: f"{share:.1%}"),
    ]
    return "".join(
        f'<div class="card"><h3>{label}</h3><b>{show(ours[key]["mean"])}</b> '
        f"<small>{wording.interval(ours[key], show)}</small>"
        f"<p>{'Best rule: ' + show(best[key]['mean']) if best.get(key) else 'A rule has no plan'}"
        "</p></div>"
        for key, label, show in measures
        if ours[key]
    )


def _table(report: Report, name: str) -> str:
    ours = report["nowait"]
    rows = [ours, *wording.best_variants(report)]
    longest = max(row["weighted_tardiness"]["high"] or row["weighted_tardiness"]["mean"] for row in rows) or 1
    columns = {
        "weighted_tardiness": (f"{name.capitalize()}, h", hours),
        "saved": ("nowait saves, h", hours),
        "on_time": ("On time", percent),
    } | ({"waited": ("Waited", percent)} if ours["waited"] else {})
    headers = "".join(f"<th>{header}</th>" for header, _ in columns.values())
    lines = [f'<tr><th>Run by</th><td class="bar"></td>{headers}</tr>']
    for row in rows:
        label = "nowait" if row is ours else f"{escape(row['rule'])}<small>{escape(row['variant'])}</small>"
        cells = "".join(
            _cell(row.get(key), show, signed=key == "saved") for key, (_, show) in columns.items()
        )
        lines.append(
            f'<tr class="{"ours" if row is ours else "rule"}"><th scope="row">{label}</th>'
            f'<td class="bar">{_bar(row["weighted_tardiness"], longest)}</td>{cells}</tr>'
        )
    return "\n".join(lines)


def _cell(value: Estimate | None, show: _Show, *, signed: bool) -> str:
    if value is None:
        return "<td></td>"
    tone = "good" if (value["low"] or 0) > 0 else "bad" if (value["high"] or 0) < 0 else ""
    bounds = wording.interval(value, show)
    return f'<td class="{tone if signed else ""}">{show(value["mean"])}<small>{bounds}</small></td>'


def _bar(value: Estimate, longest: float) -> str:
    def x(seconds: float) -> str:
        return f"{99 * seconds / longest:.2f}%"

    marks = f'<rect y="3" height="16" rx="2" width="{x(value["mean"])}"/>'
    if value["low"] is not None and value["high"] is not None:
        low, high = x(value["low"]), x(value["high"])
        marks += f'<line x1="{low}" x2="{high}" y1="11" y2="11"/>'
        marks += "".join(f'<line x1="{end}" x2="{end}" y1="7" y2="15"/>' for end in (low, high))
    return f'<svg width="100%" height="22" aria-hidden="true">{marks}</svg>'


def _floors(report: Report, name: str) -> str:
    pairs = zip(report["seeds"], report["rules"][0]["by_seed"], report["nowait"]["by_seed"], strict=True)
    seconds = [(seed, rule["weighted_tardiness"], ours["weighted_tardiness"]) for seed, rule, ours in pairs]
    points = [
        (x / 3600, y / 3600, f"Seed {seed}: nowait {hours(y)} h, the rule {hours(x)} h")
        for seed, x, y in seconds
    ]
    wins = sum(y < x for x, y, _ in points)
    chart = _square(
        points, _ticks(max(max(x, y) for x, y, _ in points)), "{:,g}".format, "Best rule, h", "nowait, h"
    )
    text = f"Each floor's {name}. nowait wins below the line: {wins} of {len(points)}."
    return f"<section><h2>Floor by floor</h2><p>{text}</p>{chart}</section>"


def _odds(report: Report) -> str:
    if not (odds := (report["nowait"]["forecasts"] or {}).get("odds")):
        return ""
    points = [
        (row["said"], row["came"], f"{row['samples']:,} forecasts of about {percent(row['said'])}")
        for row in odds["bins"]
    ]
    chart = _square(points, [0, 0.25, 0.5, 0.75, 1], percent, "Odds given", "Were on time")
    return f"<section><h2>Do the odds hold?</h2><p>On the line, they mean what they say.</p>{chart}</section>"


def _ticks(greatest: float) -> list[float]:
    greatest = greatest or 1
    power = 10.0 ** math.floor(math.log10(greatest / 5))
    step = next(power * factor for factor in (1, 2, 5, 10) if 5 * power * factor >= greatest)
    return [step * count for count in range(math.ceil(greatest / step) + 1)]


def _square(
    points: Iterable[tuple[float, float, str]], ticks: Sequence[float], show: _Show, across: str, up: str
) -> str:
    """A scatter chart with one scale on both axes, and the line on which they are equal."""

    def along(value: float) -> float:
        return round(_SIDE * value / ticks[-1], 1)

    marks = [
        f'<path class="grid" d="M{along(tick)} 0V{_SIDE}M0 {_SIDE - along(tick)}H{_SIDE}"/>'
        f'<text x="{along(tick)}" y="{_SIDE + 16}" text-anchor="middle">{show(tick)}</text>'
        f'<text x="-8" y="{_SIDE - along(tick) + 4}" text-anchor="end">{show(tick)}</text>'
        for tick in ticks
    ]
    marks.append(
        f'<path class="even" d="M0 {_SIDE}L{_SIDE} 0"/>'
        f'<text x="{_SIDE / 2}" y="{_SIDE + 36}" text-anchor="middle">{across}</text>'
        f'<text transform="translate({-_MARGIN - 4} {_SIDE / 2}) rotate(-90)" '
        f'text-anchor="middle">{up}</text>'
    )
    marks += [
        f'<circle cx="{along(x)}" cy="{_SIDE - along(y)}" r="5"><title>{escape(label)}</title></circle>'
        for x, y, label in points
    ]
    frame = f"{-_MARGIN - 18} -12 {_SIDE + 2 * _MARGIN} {_SIDE + _MARGIN + 12}"
    label = f"{up} against {across}"
    return f'<svg class="square" viewBox="{frame}" role="img" aria-label="{label}">{"".join(marks)}</svg>'
