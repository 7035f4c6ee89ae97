"""A report in words, the same on the terminal and on the page."""

from collections.abc import Callable

from nowait.offline.simulation.habits import REPORTS
from nowait.offline.simulation.intervals import Estimate
from nowait.offline.simulation.outcomes import TOLERATED_WAIT
from nowait.offline.simulation.report import Report


def hours(seconds: float) -> str:
    return f"{round(seconds / 3600, 1) + 0:,.1f}"


def percent(share: float) -> str:
    return f"{100 * share:.0f}%"


def interval(value: Estimate, show: Callable[[float], str]) -> str:
    low, high = value["low"], value["high"]
    return "" if low is None or high is None else f"{show(low)} to {show(high)}"


def spoken(value: Estimate, show: Callable[[float], str], unit: str = "") -> str:
    bounds = interval(value, show)
    return show(value["mean"]) + unit + (f" ({bounds})" if bounds else "")


def tardiness_name(report: Report) -> str:
    rows = report["nowait"], *report["rules"]
    is_plain = all(row["total_tardiness"] == row["weighted_tardiness"] for row in rows)
    return "tardiness" if is_plain else "weighted tardiness"


def best_variants(report: Report) -> list[Report]:
    """Each rule once, in its best variant."""
    best: dict[str, Report] = {}
    for row in report["rules"]:
        best.setdefault(row["rule"], row)
    return list(best.values())


def verdict(report: Report) -> tuple[str, str]:
    """The headline, and what must be said with it."""
    best, name = report["rules"][0], tardiness_name(report)
    saved, riders = best["saved"], []
    if not (saved["mean"] or saved["low"]):
        headline = f"nowait and the best rule have the same {name}."
    else:
        gap, word = (saved, "less") if saved["mean"] > 0 else (_negated(saved), "more")
        headline = f"nowait has {spoken(gap, hours, ' h')} {word} {name} than the best rule."
        if best["ratio"] is not None:
            riders.append(f"That is {best['ratio']:.2f} times the rule's.")
        if gap["low"] is None:
            riders.append("One floor cannot tell the gap from chance.")
        elif gap["low"] <= 0:
            riders.append("The gap could be chance; more seeds would tell.")
    if report["nowait"]["waited"] and best["waited"]:
        ours, theirs = (percent(row["waited"]["mean"]) for row in (report["nowait"], best))
        riders.append(f"Of the no-wait handovers, {ours} waited under nowait and {theirs} under the rule.")
    return headline, " ".join(riders)


def _negated(value: Estimate) -> Estimate:
    low, high = value["low"], value["high"]
    return Estimate(mean=-value["mean"], low=high and -high, high=low and -low)


def conditions(report: Report) -> str:
    floor, settings, count = report["floor"], report["settings"], len(report["seeds"])
    parts = [f"scatter {floor['scatter']:g}"]
    parts += [f"{name} {floor[name]:g}" for name in ("bias", "scrap") if floor[name]]
    if floor["breakdowns"]:
        parts.append(f"breakdowns every {hours(floor['breakdowns'])} h for {hours(floor['downtime'])} h")
    habits = [f"Operators work from the {floor['operators']}"]
    habits += [f"stray in {percent(floor['stray'])} of their choices"] * bool(floor["stray"])
    added = [f"{floor['hours']} open hours on weekdays"] * bool(floor["hours"])
    added += [f"{floor['people']:,} {'person' if floor['people'] == 1 else 'people'}"] * bool(floor["people"])
    orders = f"{report['orders']:,} order{'s' * (report['orders'] != 1)}"
    return (
        f"{orders} on {count:,} random floor{'s' * (count != 1)}, with {', '.join(parts + added)}. "
        f"{' and '.join(habits)}. {REPORTS[floor['reports']]}. "
        f"Promise {settings['promise']}, window {settings['window'] / 60:g} min"
        f"{', learning' if settings.get('learn') else ''}{'' if settings['search'] else ', no search'}."
    )


def findings(report: Report) -> list[str]:
    """What only the scheduler has: promises to the floor, and forecasts."""
    ours = report["nowait"]
    upset = spoken(ours["upset"], lambda share: f"{share:.1%}")
    lines = [
        f"Disturbance: {upset} of operations changed machine or were overtaken after their dispatch. "
        "A rule promises the floor nothing ahead."
    ]
    if forecasts := ours["forecasts"]:
        text = f"Forecasts: {percent(forecasts['completion_held'])} of planned completions held"
        if forecasts["p90_held"] is not None:
            text += f", and {percent(forecasts['p90_held'])} of those given as nine in ten"
        if odds := forecasts["odds"]:
            text += (
                f". The odds of being on time have a Brier score of {odds['odds_error']:.3f}, against "
                f"{odds['plan_error']:.3f} for the plan's yes or no; lower is better"
            )
        lines.append(f"{text}.")
    if forecasts and report["floor"]["reports"] == "patchy":
        lines.append(
            f"Lost reports: {ours['ghosts']['mean']:.1f} finished orders a floor stayed in the plan "
            f"unquestioned, and {forecasts['false_alarms']:.1%} of forecasts took an open order for finished."
        )
    return lines


def caveats(report: Report) -> list[str]:
    best, each = report["rules"][0], report["best_on_each_floor"]
    lines = [
        f"The best of {len(report['rules']):,} rules and variants is chosen with hindsight, which favours "
        f"the rules: {best['rule']} ({best['variant']}). Chosen anew for each floor, the best has "
        f"{spoken(each['weighted_tardiness'], hours, ' h')}."
    ]
    if len(report["seeds"]) > 1:
        lines.append("Ranges are 95% confidence intervals. What nowait saves is paired, floor by floor.")
    if report["floor"]["reports"] != "prompt":
        lines.append("Only nowait depends on the reports. A rule's foreman sees the floor as it is.")
    if report["nowait"]["waited"] and report["floor"]["operators"] == "queues":
        lines.append("Operators who work from queues hold no work back for a no-wait edge or a most wait.")
    elif report["nowait"]["waited"]:
        lines.append(
            "No-wait edges and most waits: nowait holds work back to keep them. A rule cannot, and only "
            "serves a waiting part first. Waits add no cost here, so weigh tardiness with the handovers that "
            f"waited over {TOLERATED_WAIT // 60} min too long. --ignore-no-wait drops both on both sides."
        )
    if blocked := report["nowait"]["unfinished"]:
        lines.append(f"Orders that no calendar has room for, left out on both sides: {blocked:,}.")
    if stuck := sum(bool(row["unfinished"]) for row in report["rules"]):
        lines.append(f"Variants that left orders unfinished, and so rank last: {stuck:,}.")
    return [*lines, *report["notes"]]
