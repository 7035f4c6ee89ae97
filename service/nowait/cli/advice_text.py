"""Quotes and explanations in words that a planner can read aloud."""

from collections import Counter
from collections.abc import Sequence
from datetime import UTC, tzinfo
from itertools import groupby

from rich import box
from rich.table import Table
from rich.text import Text

from nowait.cli.advising import say, seconds_between, spoken_time
from nowait.cli.summary import counted, spoken_chance, spoken_duration, up_to_the_minute
from nowait.cli.terminal import output, printable
from nowait.contract.advice import PART_NAMES, Alternative, Explanation, Promise, Quote, ResourceWait, Step

_MOST_ROWS = 25
_MOST_QUEUES = 6
_MOST_CAUSES = 3
_MOST_ALTERNATIVES = 10


def print_quote(quote: Quote, zone: tzinfo | None, *, first: bool = True) -> None:
    if not first:
        say()
    due = f", due {spoken_time(quote.due, zone)}" if quote.due else ""
    say(f"Quote for {quote.order}, as of {spoken_time(quote.time, zone)} ({zone or UTC}){due}.", "bold")
    if not (quote.gentle and quote.rushed):
        say(f"It cannot be made: {quote.blocked}.")
    else:
        say(f"With no other order later, it can be complete {_completion(quote.gentle, zone)}.")
        _print_odds(quote.gentle, zone)
        _print_rush(quote.gentle, quote.rushed, zone)
    for note in quote.notes:
        say(f"Note: {note}{'' if note.endswith('?') else '.'}")


def _completion(promise: Promise, zone: tzinfo | None) -> str:
    verdict = "" if promise.tardiness is None else f", {_verdict(promise.tardiness)}"
    return f"by {spoken_time(promise.completion, zone)}{verdict}"


def _print_odds(promise: Promise, zone: tzinfo | None) -> None:
    if promise.completion_p90:
        moment, chance = spoken_time(up_to_the_minute(promise.completion_p90), zone), promise.on_time
        safe = f"As durations scatter, that is by {moment}, nine times in ten."
        say(safe if chance is None else f"{safe} Its chance of being on time is {spoken_chance(chance)}.")


def _verdict(tardiness: int | None) -> str:
    return f"{spoken_duration(tardiness)} late" if tardiness else "on time"


def _print_rush(gentle: Promise, rushed: Promise, zone: tzinfo | None) -> None:
    if not (gain := seconds_between(rushed.completion, gentle.completion)):
        say("Rushing it would gain nothing.")
        return
    say(f"Rushed, it can be complete {_completion(rushed, zone)}. That is {spoken_duration(gain)} sooner.")
    _print_odds(rushed, zone)
    added = spoken_duration(rushed.added_tardiness) if rushed.added_tardiness else "no"
    say(f"The rush makes {counted(len(rushed.payers), 'order')} later, and adds {added} tardiness:")
    rows = [
        (
            payer.order,
            spoken_time(payer.completion, zone),
            spoken_duration(payer.later_by),
            spoken_duration(payer.added_tardiness) if payer.added_tardiness else "still on time",
        )
        for payer in rushed.payers
    ]
    _print_table(["Order", "New completion", "Later by", "Added tardiness"], rows[:_MOST_ROWS], right=(2, 3))
    if len(rows) > _MOST_ROWS:
        say(f"These are the {_MOST_ROWS} hardest hit; --json has them all.")


def print_explanation(explanation: Explanation, zone: tzinfo | None) -> None:
    name, end = explanation.order, explanation.completion
    if end is None:
        fate = f"is blocked: {explanation.blocked}" if explanation.blocked else "was cancelled"
        say(f"{name} {fate}. It has no completion to explain.", "bold")
        return
    release, due = (spoken_time(moment, zone) for moment in (explanation.release, explanation.due))
    ends = "was complete" if explanation.state == "finished" else "will be complete"
    say(
        f"{name} {ends} on {spoken_time(end, zone)} ({zone or UTC}), {_verdict(explanation.tardiness)}.",
        "bold",
    )
    say(f"It was released on {release} and due on {due}.")
    if explanation.due_unreachable and (alone := explanation.earliest_alone):
        unavoidable = spoken_duration(seconds_between(explanation.due, alone))
        say(
            "The due date could not be met even in an empty shop: alone it could not end before "
            f"{spoken_time(alone, zone)}, {unavoidable} late."
        )
    if explanation.chain:
        _print_parts(explanation)
        _print_chain(explanation, zone)
        _print_stock(explanation, zone)
        _print_resources(explanation)
        _print_alternatives(explanation)


def _print_parts(explanation: Explanation) -> None:
    total = sum(explanation.parts.values())
    say()
    say(f"The {spoken_duration(total)} from release to completion are:")
    rows = []
    for kind, seconds in sorted(explanation.parts.items(), key=lambda part: -part[1]):
        if seconds:
            rows.append((spoken_duration(seconds), f"{seconds / total:.0%}", PART_NAMES[kind]))
        if seconds and kind == "queue":
            rows += [("", "", f"  {line}") for line in _queues(explanation)]
    _print_table(["Time", "Share", "Spent on"], rows, right=(0, 1))


def _queues(explanation: Explanation) -> list[str]:
    shown, rest = explanation.behind[:_MOST_QUEUES], explanation.behind[_MOST_QUEUES:]
    lines = [
        f"{spoken_duration(each.seconds)} behind {_owner(each.order, explanation)} on {each.machine}"
        for each in shown
    ]
    if rest:
        seconds = sum(each.seconds for each in rest)
        lines.append(f"{spoken_duration(seconds)} in {counted(len(rest), 'shorter wait')}")
    return lines


def _owner(order: str | None, explanation: Explanation) -> str:
    return "its own work" if order == explanation.order else order or "an earlier order"


def _print_chain(explanation: Explanation, zone: tzinfo | None) -> None:
    rows = []
    for (operation, machine), group in groupby(
        explanation.chain, lambda step: (step.operation, step.machine)
    ):
        steps = list(group)
        began = next((step.start for step in steps if step.kind == "work"), steps[-1].end)
        work = spoken_duration(sum(step.seconds for step in steps if step.kind == "work"))
        rows.append((operation, machine, spoken_time(began, zone), work, _delays(steps, explanation)))
    say("Its critical chain:")
    _print_table(["Operation", "Machine", "Start", "Work", "Held up by"], rows[:_MOST_ROWS], right=(3,))
    if len(rows) > _MOST_ROWS:
        say(f"It goes on for {counted(len(rows) - _MOST_ROWS, 'more operation')}; --json has them all.")


def _delays(steps: list[Step], explanation: Explanation) -> str:
    causes: Counter[str] = Counter()
    for step in steps:
        if step.kind != "work":
            causes[_delay(step, explanation)] += step.seconds
    ranked = causes.most_common()
    if len(ranked) > _MOST_CAUSES + 1:
        ranked[_MOST_CAUSES:] = [("the rest", sum(seconds for _, seconds in ranked[_MOST_CAUSES:]))]
    return ", ".join(f"{cause} ({spoken_duration(seconds)})" for cause, seconds in ranked)


def _delay(step: Step, explanation: Explanation) -> str:
    if step.kind == "queue":
        return f"{'paused for ' if step.paused else ''}{_owner(step.behind, explanation)}"
    if step.kind == "resource":
        return f"{step.resource}, busy with {_owner(step.behind, explanation)}"
    if step.stock:
        return f"item {step.stock.item}"
    if step.kind == "after":
        return f"order {step.behind}"
    if step.kind == "closed" and step.resource:
        state = "down" if step.down else "on holiday" if step.holiday else "off shift"
        return f"{step.resource} {state}" + (f" for {step.outage}" if step.outage else "")
    if step.kind == "closed" and step.down:
        return f"the outage {step.outage}" if step.outage else "an outage"
    if step.kind == "closed":
        return "a holiday" if step.holiday else "off shift"
    return "a pause" if step.paused and step.kind == "floor" else PART_NAMES[step.kind]


def _print_stock(explanation: Explanation, zone: tzinfo | None) -> None:
    for stock, maker in dict.fromkeys((step.stock, step.behind) for step in explanation.chain):
        if stock:
            source = f"order {maker}" if maker else stock.receipt or "a purchase that is yet to be made"
            say(f"It waited for {stock.item}, due {spoken_time(stock.due, zone)} from {source}.")


def _print_resources(explanation: Explanation) -> None:
    for each in explanation.resources[:_MOST_QUEUES]:
        length = spoken_duration(each.seconds)
        say(f"It waited for {each.resource} for {length}: {_obstacles(each, explanation)}.")
    if (rest := len(explanation.resources) - _MOST_QUEUES) > 0:
        say(f"It also waited for {counted(rest, 'more resource')}; --json has them all.")


def _print_alternatives(explanation: Explanation) -> None:
    for each in explanation.alternatives[:_MOST_ALTERNATIVES]:
        offer = (
            f"is {spoken_duration(each.faster_by)} faster than {each.chosen} at {each.operation}"
            if each.faster_by
            else f"can also do {each.operation}, which waited for {each.chosen}"
        )
        say(f"{each.machine} {offer}. While it was needed, it was {_obstacles(each, explanation)}.")
    if (rest := len(explanation.alternatives) - _MOST_ALTERNATIVES) > 0:
        say(f"The same goes for {counted(rest, 'more machine')}; --json has them all.")


def _obstacles(wanted: Alternative | ResourceWait, explanation: Explanation) -> str:
    outage = wanted.outage if isinstance(wanted, Alternative) else None
    causes = [
        ("down", wanted.down, f" ({outage})" if outage else ""),
        ("taken", wanted.taken, f" (longest by {_owner(wanted.behind, explanation)})"),
        ("off shift", wanted.off_shift, ""),
    ]
    return " and ".join(
        f"{what} for {spoken_duration(seconds)}{by}" for what, seconds, by in causes if seconds
    )


def _print_table(headers: list[str], rows: Sequence[Sequence[str]], right: tuple[int, ...]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, header in enumerate(headers):
        table.add_column(header, justify="right" if index in right else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    output.print(table, soft_wrap=False)
