"""What only the SQLite transport has. The promises that it shares are in `test_all_transports`."""

import asyncio
import json
import random
import shutil
import signal
import sqlite3
import sys
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest
from aiohttp import ClientResponseError, ClientSession
from typer.testing import CliRunner

from devtools.data_rig import DataRig
from devtools.kafka.rig import until
from nowait.cli.main import build_app
from nowait.cli.signals import on_stop_signals
from nowait.contract.records import write_event
from nowait.live import CannotServe
from nowait.live.posting import CannotPost, NoSpace, Posting
from nowait.live.transports.sqlite.data_file import DataFile
from nowait.live.transports.sqlite.transport import transport_on
from nowait.web.server import serving
from tests.live.live import event, order, running

SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "plant.db"


@pytest.fixture(autouse=True)
def own_logging(monkeypatch):
    for command in "serve", "send", "record":
        monkeypatch.setattr(f"nowait.cli.commands.{command}.set_up_logging", lambda *_: None)


def nowait(*arguments):
    arguments = [str(each) for each in arguments]
    return CliRunner().invoke(build_app(arguments), arguments, env={"COLUMNS": "300"})


def postings(*events):
    return [Posting(each.topic, each.workshop, write_event(each)) for each in events]


def orders_of(live):
    return [row["order"] for row in live.service.latest("default").revision.orders]


def sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        return db.execute(statement).fetchall()


async def test_what_was_acknowledged_survives_a_kill_and_a_second_service_is_refused(tmp_path):
    async with DataRig(tmp_path) as rig:
        first, placed = await rig.serve(), order("A", at=int(time.time()))
        with pytest.raises(CannotServe, match="in use by another `nowait serve`"), transport_on(rig.data):
            pass
        assert await rig.post(placed) == {"accepted": ["place-A"], "rejected": []}
        _, before = await first.get("/workshops/default/schedule")
        await first.end(signal.SIGKILL)
    with transport_on(rig.data) as transport:
        async with running(transport) as live:
            assert live.service.latest("default").json.decode() == before


@pytest.mark.skipif(sys.platform != "linux", reason="limits the size of another process's files")
async def test_a_service_that_may_write_no_more_acknowledges_only_what_it_has_stored(tmp_path):
    import resource

    dice, acknowledged = random.Random(1), []
    async with DataRig(tmp_path) as rig:
        service = await rig.serve()
        limit = partial(resource.prlimit, service.process.pid, resource.RLIMIT_FSIZE)
        unlimited = limit((300_000, limit()[1]))
        with pytest.raises(ClientResponseError) as refusal:
            for number in range(100):
                placed = order(f"P{number}", at=int(time.time()), meta=dice.randbytes(2_000).hex())
                acknowledged += (await rig.post(placed))["accepted"]
        assert refusal.value.status in (503, 507) and acknowledged
        assert (await service.get("/workshops/default/schedule"))[0] == 200
        limit(unlimited)
        await until(service.is_ready)
        acknowledged += (await rig.post(placed))["accepted"]
        await service.end(signal.SIGKILL)
    with closing(DataFile(rig.data)) as file:
        revisions = [json.loads(value) for _, value in file.revisions(0, file.last_revision())]
    assert [name for revision in revisions for name in revision["events"]] == acknowledged


async def test_a_service_whose_lock_was_deleted_is_fenced_by_the_next(path):
    with transport_on(path) as first, pytest.raises(CannotServe, match="has taken the file over"):
        async with running(first) as live:
            with closing(DataFile(path)) as second:
                second.take_over()
            with pytest.raises(CannotPost):
                await live.service.post(postings(order("A")))
    assert sql(path, "SELECT count(*) FROM revisions") == [(0,)]


async def test_a_file_that_is_moved_away_acknowledges_nothing_more(path):
    with transport_on(path) as transport, pytest.raises(CannotServe, match="moved or deleted"):
        async with running(transport) as live:
            path.rename(path.with_name("elsewhere.db"))
            with pytest.raises(CannotPost, match="moved or deleted"):
                await live.service.post(postings(order("A")))
            await live.task


async def test_a_full_disk_loses_nothing_and_keeps_the_plan_on_show(path):
    with transport_on(path) as transport:

        async def leave_room(pages):
            [(used,)] = sql(path, "PRAGMA page_count")
            await transport.write(transport.writer._db.execute, f"PRAGMA max_page_count = {used + pages}")

        async with running(transport) as live:
            await live.service.post(postings(order("A")))
            await leave_room(0)
            with pytest.raises(NoSpace, match="the disk is full"):
                await live.service.post(postings(order("not stored", meta="x" * 50_000)))
            await leave_room(12)  # for the next event, but not for its answer
            with pytest.raises(CannotPost, match="the disk is full"):
                await live.service.post(postings(order("B", meta=random.Random(1).randbytes(20_000).hex())))
            assert "the disk is full" in live.service.not_ready
            assert orders_of(live) == ["A"]
            async with serving(live.service, "127.0.0.1", 0) as url, ClientSession(url) as browser:
                for route in "plan", "floor", "floor-news", "load", "history", "performance", "lists":
                    async with browser.get(f"/page/{route}?workshop=default") as reply:
                        assert reply.status == 200 and '"B"' not in await reply.text(), route
            await leave_room(1000)
            await live.until(lambda: orders_of(live) == ["A", "B"] and not live.service.not_ready)
            assert live.service.latest("default").revision.revision == 2
            assert live.metric("nowait_transport_failures_total") == 1
    assert sql(path, "PRAGMA integrity_check") == [("ok",)]


async def test_a_service_that_starts_on_a_full_disk_shows_its_plan(path, monkeypatch):
    with transport_on(path) as transport:
        async with running(transport) as live:
            await live.service.post(postings(order("A")))
        transport.writer.append(postings(order("B")))

    def full(_):
        (error := sqlite3.OperationalError()).sqlite_errorcode = sqlite3.SQLITE_FULL
        raise error

    with transport_on(path) as transport, monkeypatch.context() as disk:
        disk.setattr("nowait.live.transports.sqlite.data_file.sole_writer", full)
        async with running(transport, wait=False) as live:
            await live.until(lambda: "the disk is full" in live.service.not_ready)
            assert await live.service.inspect("default", lambda shop: list(shop.floor.orders)) == ["A"]
            disk.undo()
            await live.until(lambda: orders_of(live) == ["A", "B"] and not live.service.not_ready)


def test_no_process_writes_while_another_may_be_in_a_checkpoint(path, monkeypatch):
    """That is the condition of SQLite's WAL-reset bug. A checkpoint runs within the call that commits."""
    monkeypatch.setattr("nowait.live.transports.sqlite.locks.BUSY_SECONDS", 0.01)
    outcomes = []

    class Committing:
        def __getattr__(self, name):
            return getattr(connection, name)

        def execute(self, statement, *values):
            rows = connection.execute(statement, *values)
            if statement == "COMMIT":  # SQLite's own lock is free by now
                with pytest.raises(sqlite3.OperationalError, match="locked") as refusal:
                    sender.append(postings(order("B")))
                outcomes.append(refusal)
            return rows

    with closing(DataFile(path, create=True)) as server, closing(DataFile(path, is_second=True)) as sender:
        connection, server._db = server._db, Committing()
        server.append(postings(order("A")))
        assert len(outcomes) == 1 and sender.append(postings(order("B")))[0].offset == 2


async def test_only_the_latest_revisions_are_kept_and_every_event(path):
    with transport_on(path, kept_bytes=3_000) as transport:
        async with running(transport) as live:
            for number in range(20):
                await live.service.post(postings(order(f"P{number}")))
    with closing(DataFile(path)) as file:
        kept = [json.loads(value)["revision"] for _, value in file.revisions(0, file.last_revision())]
        assert 2 <= len(kept) < 10 and kept == list(range(21 - len(kept), 21))
        assert len(file.events(1, file.last_event())) == 20
    [(size, first)] = sql(path, "SELECT sum(length(packed)), max(length(packed)) FROM revisions")
    assert 3_000 <= size < 3_000 + first


async def test_a_backlog_of_many_fetches_gets_one_answer(path):
    ups = [event("machine.up", f"up-{number}", machine="M1") for number in range(1_500)]
    with closing(DataFile(path, create=True)) as file:
        file.append(postings(order("A"), *ups, order("B")))
    with transport_on(path) as transport:
        async with running(transport) as live:
            revision = (await live.until(lambda: live.service.latest("default"))).revision
            assert (revision.revision, len(revision.events)) == (1, 1_502)


async def test_a_file_of_version_1_is_carried_on(path):
    """It has a snapshot, a journal, a rejection, and an event that is stored but not answered."""
    shutil.copy(SAMPLES / "data-v1.db", path)
    with transport_on(path) as transport:
        async with running(transport) as live:
            await live.until(lambda: orders_of(live) == ["A", "B"])
            revision = live.service.latest("default").revision
            assert (revision.revision, revision.events) == (2, ["as-planned", "place-B"])
        assert [json.loads(each)["cause"] for each in transport.reader.rejections()] == ["unknown_name"]
        assert json.loads(transport.reader.revisions(0, 10**9)[0][1])["events"] == ["place-A"]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_text("order,due\n" * 99), "not a data file of nowait"),
        (lambda path: sql(path, "CREATE TABLE invoices (x)"), "not a data file of nowait"),
        (
            lambda path: (DataFile(path, create=True).close(), sql(path, "PRAGMA user_version = 2")),
            "version 2",
        ),
        (lambda path: path.write_bytes((SAMPLES / "data-v1.db").read_bytes()[:5_000]), "damaged"),
    ],
)
def test_a_file_that_cannot_be_used_is_named_and_left_alone(path, spoil, message):
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(CannotServe, match=f"plant.db: .*{message}"), transport_on(path):
        pass
    assert path.read_bytes() == before and not path.with_name("plant.db-lock").exists()


def test_send_and_record_carry_a_log_through_a_file_with_ids_of_its_own(path):
    log, out = path.with_name("log"), path.with_name("out")
    log.write_text('{"type":"machine.up","machine":"M1","time":5}\n[\n' + write_event(order("A")).decode())
    ids = []
    for file in path, path.with_name("other.db"):
        sent = nowait("send", log, "--data", file)
        assert sent.exit_code == 1 and "Sent 3 records" in sent.output
        assert "Recorded 3 events" in nowait("record", "--data", file, "--out", out, "--to-end").output
        up, bad, placed = map(json.loads, out.read_text().splitlines())
        assert (up["workshop"], bad, placed["id"]) == ("default", "[", "place-A")
        ids.append(up["id"])
    assert ids[0] != ids[1]


def test_flags_that_cannot_work_are_named(path):
    DataFile(path, create=True).close()
    before, serve = path.read_bytes(), ("serve", "--data", path.with_name("new.db"))
    for arguments, message in [
        (["record", "--data", path, "--out", path], "would overwrite"),
        (["record", "--data", path.with_name("typo.db"), "--out", "-"], "no such file"),
        (["record", "--data", path.parent, "--out", "-"], "it is a folder"),
        (["send", __file__, "--data", path.parent / "no" / "plant.db"], "no such folder"),
        (["record", "--data", path, "--out", "-", "--topic-prefix", "a."], "either it or Kafka's flags"),
        ([*serve, "--http", "0.0.0.0:0"], "set --http-token"),
        ([*serve, "--floor-token", "a"], "needs --http-token"),
        ([*serve, "--floor-token", "a", "--http-token", "a"], "another secret"),
        ([*serve, "--http-host", "https://plan.test"], "no scheme"),
    ]:
        result = nowait(*arguments)
        assert result.exit_code == 2 and message in result.output
    assert path.read_bytes() == before and not path.with_name("new.db").exists()


async def test_signals_are_heard_where_the_loop_takes_no_handlers(monkeypatch):
    def unsupported(*_):
        raise NotImplementedError

    handlers, heard = {}, asyncio.Event()
    with monkeypatch.context() as patch:
        patch.setattr(asyncio.get_running_loop(), "add_signal_handler", unsupported)
        patch.setattr(signal, "signal", handlers.__setitem__)
        on_stop_signals(heard.set)
    handlers[signal.SIGINT](signal.SIGINT, None)
    await asyncio.wait_for(heard.wait(), 60)
    assert signal.SIGTERM in handlers
