"""What the commands for advice share: choosing the workshop, playing the log, and saying times aloud."""

from collections.abc import Callable
from datetime import UTC, datetime, tzinfo
from typing import Annotated

import typer

from nowait.cli.engines import engine_named
from nowait.cli.kernels import load_kernels
from nowait.cli.summary import print_rejection, print_warnings, progress_bar
from nowait.cli.terminal import fail, output, printable
from nowait.contract.events import OrderPlaced
from nowait.contract.limits import LOG_GAP
from nowait.contract.refusal import quoted, suggestion
from nowait.contract.times import parse_time
from nowait.offline.logs import Log
from nowait.offline.replay import Observers, Replay
from nowait.offline.tally import Tally
from nowait.scheduler.inputs import Entry
from nowait.scheduler.options import Configuration
from nowait.scheduler.scheduler import Scheduler

_NAMES_SHOWN = 10

WorkshopFlag = Annotated[
    str | None, typer.Option("--workshop", metavar="NAME", help="Needed only where the log leaves a choice.")
]
OBSERVERS = Observers(rejection=print_rejection)


def placements(log: Log, workshop: str | None = None) -> list[OrderPlaced]:
    return [each for each in log if isinstance(each, OrderPlaced) and workshop in (None, each.workshop)]


def choose_workshop(log: Log, asked: str | None, order: str | None = None) -> str:
    """The one asked for, else the only one, else the only one that has this order."""
    names = list(dict.fromkeys(entry.event.workshop for entry in log.entries))
    if not names:
        for rejection in log.rejections:
            print_rejection(rejection)
        fail("the log holds no events")
    if asked is not None:
        if asked not in names:
            fail(f"--workshop: the log has no workshop {quoted(asked)}{suggestion(asked, names, cutoff=0)}")
        return asked
    names = list(dict.fromkeys(each.workshop for each in placements(log) if each.order == order)) or names
    if len(names) > 1:
        listed = ", ".join(map(quoted, names[:_NAMES_SHOWN])) + ", ..." * (len(names) > _NAMES_SHOWN)
        fail(f"the log has several workshops; choose one with --workshop: {listed}")
    return names[0]


def part_of(log: Log, wanted: Callable[[Entry], bool]) -> Log:
    """Workshops are independent, so one of them alone gets the plans that it gets in the whole log."""
    return Log([entry for entry in log.entries if wanted(entry)], log.rejections)


def time_asked(log: Log, at: str | None, zone: tzinfo | None) -> int:
    """That of `--at`, else of the log's last event."""
    last = log.entries[-1].event.time
    try:
        now = last if at is None else parse_time(at, zone)
    except ValueError as error:
        fail(f"--at: {error}")
    if now > last + LOG_GAP:
        fail("--at: lies over a year after the log's last event")
    return now


def played_until(
    log: Log, name: str, now: int, floor: Configuration, time_limit: float | None
) -> tuple[Scheduler, Tally]:
    """One workshop of the log, with its windows opened up to `now`. Prints the replay's warnings."""
    replay = Replay(floor.settings, time_limit, engine_named(floor.engine), OBSERVERS)
    load_kernels()
    with progress_bar() as bar:
        bar.add_task("Replaying", total=None)
        replay.play(part_of(log, lambda entry: entry.event.workshop == name and entry.event.time <= now))
    scheduler = replay.scheduler(name)
    if scheduler.core.floor.settings.feedback == "assumed":
        while (wakeup := scheduler.next_wakeup) is not None and wakeup < now:
            scheduler.handle([], wakeup)
    print_warnings(replay.tally.warnings)
    return scheduler, replay.tally


def spoken_time(moment: str | None, zone: tzinfo | None) -> str:
    if moment is None:
        return ""
    local = datetime.fromisoformat(moment).astimezone(zone or UTC)
    return f"{local:%a %Y-%m-%d %H:%M}" + (f":{local:%S}" if local.second else "")


def seconds_between(start: str, end: str) -> int:
    return int((datetime.fromisoformat(end) - datetime.fromisoformat(start)).total_seconds())


def say(text: str = "", style: str | None = None) -> None:
    output.print(printable(text), style=style)
