"""State as release 0.1.0 left it, with journals pending. Never write the samples anew.

For each feedback mode the first has the state records, the events and revisions so far, the ids that were
refused, and those that waited for a revision. Its clock stands at 01:30, in four workshops:

line   reported starts and finishes in the journal, one of them twice, and a refused event
forge  a no-wait group under way
paint  a setup under way, and a repeated event
mill   running work in an outage with no known end, an outage ahead, and a report for a closed order

The second sample's journals hold starts that were as planned then, and would be news by today's rules: in an
outage with no known end, where other work is running, and while a feeder is running.
"""

import base64
import json
from contextlib import asynccontextmanager
from pathlib import Path

import pytest

from nowait.contract.records import build_event
from nowait.live import MemoryTransport
from nowait.workshop.settings import Settings
from tests.live.live import StillClock, event, order, running

SAMPLE, STARTS = (
    json.loads((Path(__file__).with_name("samples") / name).read_text())
    for name in ("release-0.1.0.json", "release-0.1.0-starts.json")
)
PLACE = ("machine", "start", "end", "setup", "setup_start")


@asynccontextmanager
async def upgraded(settings, sample=SAMPLE):
    left, transport = sample[settings.feedback], MemoryTransport(kept=None)
    transport.state[0] = {key: base64.b64decode(text) for key, text in left["state"].items()}
    transport.schedules.extend(line.encode() for line in left["schedules"])
    async with running(transport, clock=StillClock(left["clock"]), settings=settings) as live:
        yield live


def events_of(feedback):
    return [build_event(json.loads(line)) for line in SAMPLE[feedback]["events"]]


def unrelated_orders(feedback):
    left = SAMPLE[feedback]
    return [order("New", at=left["clock"], machine="Spare", workshop=name) for name in left["waiting"]]


def places(revision, *states):
    rows = (row for row in revision.operations if row["state"] in states)
    return {(row["order"], row["operation"], *map(row.get, PLACE)) for row in rows}


@pytest.mark.parametrize("promise", ["times", "sequence"])
@pytest.mark.parametrize("feedback", SAMPLE)
async def test_it_goes_on_with_nothing_moved_lost_or_repeated(feedback, promise):
    left = SAMPLE[feedback]
    accepted = [each for each in events_of(feedback) if each.id not in left["refused"]]
    settings = Settings(feedback=feedback, promise=promise)
    async with upgraded(settings) as live:
        await live.settled()
        before = {name: live.service.latest(name).revision for name in left["waiting"]}
        live.send(*accepted)  # as a producer does that missed its acknowledgements
        await live.settled()
        assert len(live.revisions()) == len(left["schedules"])
    async with running(live.transport, clock=live.clock, settings=settings) as live:
        await live.one_by_one(*unrelated_orders(feedback))
        for name, old in before.items():
            new = live.revisions(name)[-1]
            assert (new.revision, new.events) == (old.revision + 1, [*left["waiting"][name], "place-New"])
            assert (new.moved, new.broken_no_wait, new.down) == ([], [], old.down)
            assert places(old, "dispatched", "running") <= places(new, "dispatched", "running", "done")
        assert live.rejections() == []


async def test_its_orders_are_finished_within_the_contract():
    later = unrelated_orders("assumed")
    later.append(event("machine.up", "up", at=later[0].time, workshop="mill", machine="Mill"))
    async with upgraded(Settings()) as live:
        await live.one_by_one(*later)

        async def wakeups():
            names = live.service.workshop_names()
            found = [
                await live.service.inspect(name, lambda workshop: workshop.next_wakeup) for name in names
            ]
            return [moment for moment in found if moment]

        while due := await wakeups():
            published = len(live.transport.schedules)
            live.clock.set(min(due))
            await live.until(lambda published=published: len(live.transport.schedules) > published)
        assert live.faults([*events_of("assumed"), *later]) == []
        assert {
            row["state"]
            for name in SAMPLE["assumed"]["waiting"]
            for row in live.revisions(name)[-1].operations
        } == {"done"}


async def test_a_start_in_its_journal_keeps_its_meaning_and_a_new_one_has_todays():
    left, settings = STARTS["reported"], Settings(feedback="reported")
    async with upgraded(settings, STARTS) as live:
        await live.one_by_one(
            event("machine.up", "quiet", at=left["clock"], workshop="overrun", machine="Saw")
        )
        assert "journal/0/overrun" not in live.transport.state[0]  # one journal never mixes the two rules
    async with running(live.transport, clock=live.clock, settings=settings) as live:
        assert len(live.revisions()) == len(left["schedules"])
        for name, waiting in left["waiting"].items():
            old = live.service.latest(name).revision
            await live.one_by_one(order("New", at=left["clock"], machine="Spare", workshop=name))
            new = live.revisions(name)[-1]
            assert new.events == [*waiting, *["quiet"] * (name == "overrun"), "place-New"]
            assert (new.revision, new.moved, new.down) == (old.revision + 1, [], old.down)
        again = {"workshop": "outage", "order": "Gear", "operation": "mill", "machine": "Mill"}
        await live.one_by_one(event("operation.started", "again", at=left["clock"], **again))
        assert live.revisions("outage")[-1].down == []
