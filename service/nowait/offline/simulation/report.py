"""A study's results as one JSON object, from which the table and the page are made too."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from nowait.offline.simulation.forecasts import calibration
from nowait.offline.simulation.intervals import estimate
from nowait.offline.simulation.outcomes import Outcome
from nowait.offline.simulation.runs import SeedResult, Study
from nowait.offline.tally import Tally

Report = dict[str, Any]


def make_report(study: Study, results: Sequence[SeedResult], notes: Sequence[str] = ()) -> Report:
    """The rules come best first. One that left orders unfinished comes after all that did not."""
    ours = [result.scheduler for result in results]
    by_rule = {rule: [result.rules[rule] for result in results] for rule in study.rules}
    ranked = sorted(by_rule, key=lambda rule: _rank(by_rule[rule]))
    best_each = [min(result.rules.values(), key=lambda outcome: _rank([outcome])) for result in results]
    operations = [max(1, outcome.operations) for outcome in ours]
    answers = Tally(response_seconds=[seconds for result in results for seconds in result.response_seconds])
    return {
        "seeds": list(study.seeds),
        "orders": max(outcome.orders for outcome in ours),
        "floor": asdict(study.noise) | asdict(study.habits),
        "settings": study.options | {"search": study.search},
        "nowait": _measures(ours)
        | {
            "upset": estimate([min(1, r.upset / n) for r, n in zip(results, operations, strict=True)], 0, 1),
            "moves": estimate([result.moves for result in results], 0),
            "revisions": estimate([result.revisions for result in results], 0),
            "ghosts": estimate([result.ghosts for result in results], 0),
            "response_ms": answers.response_ms(),
            "forecasts": calibration([forecast for result in results for forecast in result.forecasts]),
        },
        "rules": [
            {"rule": rule.priority, "variant": rule.variant} | _beside(by_rule[rule], ours) for rule in ranked
        ],
        "best_on_each_floor": _beside(best_each, ours),
        "notes": list(notes),
    }


def _rank(outcomes: Sequence[Outcome]) -> tuple[float, ...]:
    names = "unfinished", "weighted_tardiness", "late", "waited"
    return tuple(sum(getattr(outcome, name) for outcome in outcomes) for name in names)


def _on_time(outcome: Outcome) -> float:
    return 1 - outcome.late / max(1, outcome.orders)


def _measures(outcomes: Sequence[Outcome]) -> Report:
    waited = [each.waited / each.handovers for each in outcomes if each.handovers]
    return {
        "total_tardiness": estimate([each.tardiness for each in outcomes], 0),
        "weighted_tardiness": estimate([each.weighted_tardiness for each in outcomes], 0),
        "on_time": estimate(list(map(_on_time, outcomes)), 0, 1),
        "waited": estimate(waited, 0, 1) if waited else None,
        "unfinished": max(each.unfinished for each in outcomes),
        "by_seed": [asdict(each) for each in outcomes],
    }


def _beside(theirs: Sequence[Outcome], ours: Sequence[Outcome]) -> Report:
    """Differences are taken floor by floor, so what chance does to both sides cancels out."""
    pairs = list(zip(theirs, ours, strict=True))
    total = sum(each.weighted_tardiness for each in theirs)
    return _measures(theirs) | {
        "saved": estimate([rule.weighted_tardiness - plan.weighted_tardiness for rule, plan in pairs]),
        "on_time_gained": estimate([_on_time(plan) - _on_time(rule) for rule, plan in pairs], -1, 1),
        "ratio": sum(each.weighted_tardiness for each in ours) / total if total else None,
    }
