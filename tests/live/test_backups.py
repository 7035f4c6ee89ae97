import asyncio
import json
import shutil
import signal
import subprocess
import time
from contextlib import closing

import pytest

from devtools.data_rig import DataRig
from devtools.kafka.rig import NOWAIT
from nowait.live import CannotServe
from nowait.live.transports.sqlite.backups import back_up, restore
from nowait.live.transports.sqlite.data_file import DataFile
from nowait.live.transports.sqlite.transport import transport_on
from tests.live.live import order, running
from tests.live.test_data_file import SAMPLES, nowait, orders_of, postings, sql


@pytest.fixture
def data(tmp_path):
    return shutil.copy(SAMPLES / "data-v1.db", tmp_path / "plant #1?.db")


def apart(*arguments):
    return asyncio.to_thread(subprocess.run, [*NOWAIT, *arguments], capture_output=True, text=True)


async def planned(path):
    with transport_on(path) as transport:
        async with running(transport) as live:
            return orders_of(live)


async def test_a_backup_of_a_running_service_is_restored_after_a_crash(tmp_path):
    copy, now = tmp_path / "copy.db", int(time.time())
    async with DataRig(tmp_path) as rig:
        service = await rig.serve()
        await rig.post(order("A", at=now))
        assert "with 1 event." in (await apart("backup", copy, "--data", rig.data)).stdout
        assert [each.name for each in tmp_path.glob("copy*")] == ["copy.db"]
        await rig.post(order("B", at=now))
        refused = await apart("restore", copy, "--data", rig.data)
        assert refused.returncode == 2 and "stop that one first" in refused.stderr
        await service.end(signal.SIGKILL)

    by_hand = shutil.copy(copy, tmp_path / "by-hand.db")
    shutil.copy(f"{rig.data}-wal", f"{by_hand}-wal")
    for opening in transport_on, DataFile:
        with pytest.raises(CannotServe, match="use `nowait restore`"), opening(by_hand):
            pass
    assert by_hand.read_bytes() == copy.read_bytes()

    told = nowait("restore", copy, "--data", rig.data).output
    assert "is now" in told and "1 later event" in told
    assert await planned(rig.data) == ["A"]
    assert (await apart(*told.split("nowait ")[-1].split())).returncode == 0
    assert await planned(rig.data) == ["A", "B"] == await planned(tmp_path / "plant.db.replaced-1")


async def test_a_damaged_file_is_neither_served_nor_backed_up_and_can_be_restored(data, tmp_path):
    back_up(data, copy := tmp_path / "copy.db")
    sound = copy.read_bytes()
    [(page, size)] = sql(
        data, "SELECT rootpage, page_size FROM sqlite_master, pragma_page_size WHERE name = 'revisions'"
    )
    with data.open("r+b") as file:  # a page that the service would not read for days
        file.seek((page - 1) * size)
        file.write(bytes(size))
    damaged = data.read_bytes()
    with pytest.raises(CannotServe, match=r"damaged.*nowait restore"), transport_on(data):
        pass
    for action in back_up, restore:
        with pytest.raises(CannotServe, match=r"plant #1\?\.db: it is damaged"):
            action(data, copy)
    assert (data.read_bytes(), copy.read_bytes()) == (damaged, sound)
    assert restore(copy, data).set_aside.read_bytes() == damaged
    assert await planned(data) == ["A", "B"]


async def test_a_backup_is_restored_where_there_is_no_file_and_nothing_that_was_set_aside_is_overwritten(
    data,
):
    new = data.with_name("new.db")
    kept = [restore(data, new).set_aside for _ in range(3)]
    assert [each and each.name for each in kept] == [None, "new.db.replaced-1", "new.db.replaced-2"]
    assert await planned(new) == ["A", "B"]


def test_a_sender_does_not_go_on_writing_to_the_file_that_was_replaced(data):
    back_up(data, copy := data.with_name("copy.db"))
    with closing(DataFile(data)) as sender:
        restore(copy, data)
        with pytest.raises(CannotServe, match="moved or deleted"):
            sender.append(postings(order("C")))
    assert sql(data, "PRAGMA integrity_check") == [("ok",)]


def test_a_backup_replaces_only_a_backup(data, tmp_path):
    (notes := tmp_path / "notes.json").write_text(json.dumps(["precious"] * 50))
    with transport_on(served := tmp_path / "served.db"):
        pass
    for target, message in [
        (notes, "only another backup"),
        (served, "a service has run on it"),
        (data, "a name of its own"),
        (f"{data}-wal", "a name of its own"),
        (tmp_path, "it is a folder"),
        (tmp_path / "no" / "copy.db", "no such folder"),
    ]:
        result = nowait("backup", target, "--data", data)
        assert result.exit_code == 2 and message in result.output
    assert "not a data file" in nowait("restore", notes, "--data", data).output
    assert "precious" in notes.read_text() and not list(tmp_path.glob("*.part*"))
    assert [nowait("backup", tmp_path / "copy.db", "--data", data).exit_code for _ in range(2)] == [0, 0]
