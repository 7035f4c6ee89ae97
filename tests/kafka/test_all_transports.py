"""What every transport promises, on memory, SQLite and Kafka. It lives here to share the broker."""

import asyncio
import csv
import io
import json
import time
import uuid
from contextlib import asynccontextmanager, closing, nullcontext

import pytest

from nowait.audit import Terms, check
from nowait.contract.limits import DAY
from nowait.contract.records import write_event
from nowait.contract.schedules import Revision
from nowait.live import MemoryTransport
from nowait.live.history import HistorySource, history_page
from nowait.live.performance import PerformanceSource, performance
from nowait.live.posting import posting_of
from nowait.live.transports import recording, sending
from nowait.live.transports.kafka import recording as from_kafka
from nowait.live.transports.kafka import sending as to_kafka
from nowait.live.transports.kafka.connection import Connection
from nowait.live.transports.kafka.topics import Layout
from nowait.live.transports.kafka.transport import KafkaTransport, Membership
from nowait.live.transports.sqlite import copying
from nowait.live.transports.sqlite.data_file import DataFile
from nowait.live.transports.sqlite.transport import transport_on
from nowait.workshop.settings import Settings
from tests.cli.running import nowait_apart
from tests.live.fakes import TouchyEngine
from tests.live.live import HOUR, START, StillClock, event, order, running


class Store:
    """Outlives its services, and is written and read from outside as `send` and `record` do it."""

    @asynccontextmanager
    async def serving(self, **rules):
        with self.transport() as transport:
            async with running(transport, **rules) as live:
                yield live

    async def send(self, *events):
        await self.send_lines(sending.read_lines(b"\n".join(map(write_event, events)), "log", None))

    async def revisions(self):
        copy, finish = recording.Recording(io.BytesIO(), io.BytesIO()), asyncio.Event()
        finish.set()
        await self.record(copy, finish)
        return list(map(Revision.model_validate_json, copy.schedules.getvalue().splitlines()))


class InMemory(Store):
    def __init__(self, _):
        self.memory = MemoryTransport(kept=None)

    def transport(self):
        return nullcontext(self.memory)

    async def send_lines(self, lines):
        for line in lines:
            self.memory.send(line.content)

    async def record(self, copy, _):
        for part in self.memory.schedules:
            copy.add_part(part)


class InFile(Store):
    def __init__(self, request):
        self.path = request.getfixturevalue("tmp_path") / "plant.db"
        self.flags = ["--data", self.path]

    def transport(self):
        return transport_on(self.path)

    async def send_lines(self, lines):
        with closing(DataFile(self.path, create=True)) as file:
            await copying.send(lines, file, sending.Pace(), lambda _: None)

    async def record(self, copy, finish):
        with closing(DataFile(self.path)) as file:
            await copying.record(file, copy, finish)


class OnKafka(Store):
    def __init__(self, request):
        broker = request.getfixturevalue("broker")
        if not broker.running:
            broker.start()
        self.connection, self.layout = Connection(broker.address, f"t{uuid.uuid4().hex[:8]}."), Layout()
        self.flags = ["--kafka", broker.address, "--topic-prefix", self.connection.prefix]

    def transport(self):
        return nullcontext(
            KafkaTransport(self.connection, Membership(self.connection.prefix, 30), self.layout)
        )

    async def send_lines(self, lines):
        await to_kafka.send(lines, self.connection, self.layout, sending.Pace(), lambda _: None)

    async def record(self, copy, finish):
        logs = await from_kafka.topics_to_record(self.connection, schedules=True)
        await from_kafka.record(self.connection, logs, copy, finish)


@pytest.fixture(params=[InMemory, InFile, OnKafka], ids=["memory", "sqlite", "kafka"])
def store(request):
    return request.param(request)


async def post(live, *events):
    """The cause of each refusal, or None."""
    values = [each if isinstance(each, bytes) else write_event(each) for each in events]
    postings = [posting_of(json.loads(value), value) for value in values]
    receipts = await asyncio.wait_for(live.service.post(postings), 120)
    return [rejection and rejection.cause for _, rejection in receipts]


def open_orders(live, workshop="default"):
    latest = live.service.latest(workshop)
    return [row["order"] for row in latest.revision.orders] if latest else []


async def test_a_post_returns_once_its_answer_shows_and_tells_what_was_refused(store):
    async with store.serving(engine=TouchyEngine()) as live:
        assert await post(live, order("A"), order("B", workshop="east")) == [None, None]
        assert (open_orders(live), open_orders(live, "east")) == (["A"], ["B"])
        causes = await post(
            live,
            b"7",
            b'{"type": "machine.down"}',
            event("order.cancelled", "c", order="nobody's"),
            order("bug", duration=TouchyEngine.POISON),
            order("C"),
        )
        assert causes == ["syntax", "field", "unknown_name", "internal", None]
        assert open_orders(live) == ["A", "C"]


async def test_a_restart_finds_it_all_and_each_event_counts_once(store):
    start = event("operation.started", "as-planned", order="A", operation="op1", machine="M1")
    events = [order("A"), start, order("B"), order("C")]
    async with store.serving() as live:
        for each in events[0], start, start:
            assert await post(live, each) == [None]
        before = live.service.latest("default").json
    async with store.serving() as live:
        assert live.service.latest("default").json == before
        assert await post(live, events[0], start) == [None, None]
        assert live.service.latest("default").json == before
    await store.send(events[2])  # while no service runs
    async with store.serving() as live:
        await live.until(lambda: open_orders(live) == ["A", "B"])
        await store.send(events[3])
        await live.until(lambda: open_orders(live) == ["A", "B", "C"])
    revisions = await store.revisions()
    assert [each.events for each in revisions] == [["place-A"], ["as-planned", "place-B"], ["place-C"]]
    assert not check(events, revisions, Terms()).faults


async def test_a_list_keeps_its_order_across_the_topics(store):
    down = event("machine.down", "down", machine="M1", until=START + HOUR)
    cancel = event("order.cancelled", "cancel", order="A")
    start = event("operation.started", "start", order="A", operation="op1", machine="M2")
    async with store.serving() as live:
        assert await post(live, down, order("A"), start, cancel, order("B")) == [None] * 5
    named = [name for revision in await store.revisions() for name in revision.events]
    assert named == ["down", "place-A", "start", "cancel", "place-B"]


async def test_posts_at_once_each_get_their_own_answer(store):
    async with store.serving() as live:
        bad = event("order.cancelled", "c", order="nobody's")
        causes = await asyncio.gather(*(post(live, bad if n % 3 == 0 else order(f"P{n}")) for n in range(12)))
        assert causes == [["unknown_name"], [None], [None]] * 4
        assert len(open_orders(live)) == 8


async def test_a_revision_in_parts_is_stored_and_restored_whole(store):
    orders = [order(f"P{n}", meta="x" * 60_000 + str(n)) for n in range(20)]
    async with store.serving() as live:
        assert not any(await post(live, *orders))
    async with store.serving() as live:
        assert len(live.service.latest("default").json) > 1_200_000
        assert (await store.revisions())[-1].orders == live.service.latest("default").revision.orders


async def test_on_kafka_any_instance_answers_for_a_workshop_that_another_holds(request):
    store, names = OnKafka(request), ["north", "south", "east", "west"]
    store.layout = Layout(partitions=2)
    async with store.serving() as first, store.serving() as second:
        await first.until(
            lambda: first.metric("nowait_partitions") == second.metric("nowait_partitions") == 1
        )
        bad = [event("order.cancelled", "c", order="B", workshop=name) for name in names]
        causes = await post(first, *(order("A", workshop=name) for name in names), *bad)
        assert causes == [None] * 4 + ["unknown_name"] * 4
        await second.until(second.service.workshop_names)
        assert sorted(first.service.workshop_names() + second.service.workshop_names()) == sorted(names)


async def looking_back(live):
    def read(each):
        review = performance(
            PerformanceSource.of(each.workshop, each.orders), [START, START + 30 * DAY], "week"
        )
        page = history_page(HistorySource.of(each.workshop, each.changes), None, "", with_reports=True)
        return review.whole, [(row["id"], row["by"]) for row in page.changes]

    await live.until(lambda: live.service.latest("default"))
    return await live.service.inspect_with_logs("default", read)


async def test_history_and_performance_outlast_a_restart_and_the_workshops_memory(store):
    rules = {"clock": StillClock(), "settings": Settings(feedback="reported")}
    async with store.serving(**rules) as live:
        await post(live, order("A", steps=1, by="Sales"), order("B", steps=1, due=99 * DAY))
        live.clock.set(START + 3 * HOUR)
        await post(live, event("operation.finished", "end", at=START + 3 * HOUR, order="A", operation="op1"))
        live.clock.set(START + 20 * DAY)
        await post(live, event("order.cancelled", "off", at=START + 20 * DAY, order="B"))
        whole, changes = await looking_back(live)
    assert (whole.finished, whole.on_time, whole.total_tardiness, whole.cancelled) == (1, 0, 2 * HOUR, 1)
    assert changes == [("off", None), ("end", None), ("place-B", None), ("place-A", "Sales")]
    async with store.serving(**rules) as live:
        assert await looking_back(live) == (whole, changes)


@pytest.mark.parametrize("store", [InFile, OnKafka], ids=["sqlite", "kafka"], indirect=True)
async def test_export_writes_the_plan_that_was_published_last(store, tmp_path):
    async with store.serving() as live:
        await post(live, order("A", steps=1))
        await post(live, order("B", steps=1))
        result = await asyncio.to_thread(nowait_apart, "export", *store.flags, "--csv", tmp_path / "plan.csv")
    assert result.returncode == 0 and "default: revision 2" in result.stderr
    rows = csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines())
    assert [row["Order"] for row in rows] == ["A", "B"]


@pytest.mark.parametrize("store", [InFile, OnKafka], ids=["sqlite", "kafka"], indirect=True)
async def test_sync_follows_an_export_and_writes_its_dates(store, tmp_path):
    (folder := tmp_path / "exports").mkdir()
    flags = [*store.flags, "--settle", "0s", "--timezone", "UTC", "--dates-file", tmp_path / "dates.csv"]
    async with store.serving(clock=StillClock(time.time())):
        for status, said in (
            ("open", "1 order.placed"),
            ("hold", "1 order.cancelled"),
            ("open", "1 event.withdrawn"),
        ):
            (folder / "orders.csv").write_text(
                f"Order,Due,Machine,Hours,Status\nA,2099-01-01,Saw,9,{status}\n"
            )
            result = await asyncio.to_thread(nowait_apart, "sync", folder, *flags)
            assert result.returncode == 0 and said in result.stderr
    assert (tmp_path / "dates.csv").read_text().splitlines()[1].startswith("A,2099-01-02")
