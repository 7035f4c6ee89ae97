"""`nowait sync` from a folder, into a data file and into a running service."""

import csv
import json
import os
import subprocess
import sys
import time
from contextlib import closing

import pytest

from nowait.live.transports.sqlite.data_file import DataFile
from nowait.sheets.api import BadSheet
from nowait.sync.folder import Folder
from tests.web.planning import plan_of
from tests.web.stage import nowait, staged, until

ORDERS = "Order,Product,Qty,Due\n" + "".join(f"=O{at},Pin,120,2026-01-09\n" for at in range(12))
FILES = {
    "orders.csv": ORDERS,
    "routings.csv": "Product,Operation,Machine,Run (min/pc)\nPin,Cut,Saw,1\nPin,Turn,Lathe,1.25\n",
    "bom.csv": "Parent,Component,Quantity per\nPin,Bar,1\n",
    "stock.csv": "Item,On hand,Lead time (days)\nBar,1200,3\n",
}
USUAL = "--settle", "0s", "--timezone", "UTC"


@pytest.fixture
def exports(tmp_path):
    (folder := tmp_path / "exports").mkdir()
    for name, text in FILES.items():
        (folder / name).write_text(text)
    return folder


@pytest.fixture
def shop():
    with staged(accept_events=True, feedback="reported") as stage:
        yield stage


@pytest.fixture
def sync(shop, exports):
    return lambda *flags: nowait("sync", exports, "--url", shop.url, *USUAL, *flags)


def faults_metric(shop):
    return shop.service.registry.get_sample_value("nowait_sync_faults", {"workshop": "default"})


def test_changes_go_in_and_dates_odds_and_shortages_come_back(shop, sync, exports, tmp_path):
    assert sync("--dates-file", tmp_path / "dates.csv").exit_code == 0
    (exports / "orders 2026-01-06.csv").write_text(
        ORDERS.replace("O3,Pin,120,2026-01-09", "O3,Pin,120,2026-01-07")
    )
    assert "would send 1 change" in sync("--dry-run").stderr
    result = sync("--dates-file", tmp_path / "dates.csv")
    assert "order.changed =O3: due 2026-01-10T00:00:00Z -> 2026-01-08T00:00:00Z" in result.stderr
    orders, shortages = (
        list(csv.DictReader((tmp_path / name).read_text("utf-8-sig").splitlines()))
        for name in ("dates.csv", "dates-shortages.csv")
    )
    planned = {
        f"'{row['order']}": row["completion"].replace("Z", "+00:00") for row in plan_of(shop)["orders"]
    }
    assert {row["order_name"]: row["completion"] for row in orders} == planned
    assert [(row["item"], row["quantity"]) for row in shortages] == [("Bar", "240")]
    assert sum(row["short_of"] == "Bar" for row in orders) == 2
    assert "sent 0 changes" in sync().stderr


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("orders.csv", ORDERS[:-18], "may be half written"),
        ("routings.csv", FILES["routings.csv"][:-3], "may be half written"),
        ("orders.csv", "", "orders.csv: "),
        ("orders.csv", ORDERS.partition("\n")[0] + "\n", "has no orders"),
        ("orders.csv", ORDERS.partition("=O6")[0], "would cancel 6 of 12 open orders"),
        ("routings.csv", FILES["routings.csv"].partition("Pin,Turn")[0], "would drop 12 of 24"),
        ("stock.csv", "Item,On hand,Lead time (days)\n", "the table of stock is empty"),
        ("stock.csv", None, "lacks the table of stock"),
        ("orders.xlsx", "PK\x03\x04", "is damaged"),
    ],
)
def test_an_export_that_is_not_whole_changes_nothing_and_raises_the_alert(
    shop, sync, exports, name, text, cause
):
    sync()
    before = plan_of(shop)
    (exports / name).unlink() if text is None else (exports / name).write_text(text)
    result = sync()
    assert result.exit_code == 2 and cause in result.stderr and plan_of(shop) == before
    until(lambda: faults_metric(shop) > 0)


def test_force_takes_it_once_and_ends_the_alert(shop, sync, exports):
    sync()
    (exports / "orders.csv").write_text(ORDERS.partition("=O6")[0])
    assert [sync(*flags).exit_code for flags in ((), ("--force",), ())] == [2, 0, 0]
    assert len(plan_of(shop)["orders"]) == 6
    until(lambda: faults_metric(shop) == 0)


def test_a_folder_is_read_only_while_it_rests_and_is_fresh(exports, monkeypatch):
    monkeypatch.setattr(
        "nowait.sync.folder.time.sleep",
        lambda _: (exports / "bom.csv").write_text((exports / "bom.csv").read_text() + "x"),
    )
    with pytest.raises(BadSheet, match="still being written"):
        Folder(exports, 10, 3600).read()
    for path in exports.iterdir():
        os.utime(path, (0, time.time() - 5 * 86_400))
    with pytest.raises(BadSheet, match=r"5\.0 days old"):
        Folder(exports, 10, 3600).read()


def test_a_data_file_that_nobody_serves_gets_each_change_once(exports, tmp_path):
    for _ in range(2):
        assert nowait("sync", exports, "--data", tmp_path / "plant.db", *USUAL).exit_code == 0
    with closing(DataFile(tmp_path / "plant.db")) as file:
        kinds = [json.loads(each.record.value)["type"] for each in file.events(0, file.last_event())]
    assert (kinds.count("order.placed"), kinds[-2:]) == (12, ["export.read"] * 2)


def test_on_a_timer_it_outlasts_a_bad_export_and_stops_when_told(shop, exports):
    (exports / "orders.csv").write_text("")
    command = [sys.executable, "-m", "nowait", "sync", exports, "--url", shop.url, "--every", "1s", *USUAL]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            until(lambda: faults_metric(shop))
            (exports / "orders.csv").write_text(ORDERS)
            until(lambda: len(plan_of(shop)["orders"]) == 12)
        finally:
            process.terminate()
    assert process.returncode == 0


def test_a_service_that_refuses_is_named(exports):
    with staged("secret", accept_events=True) as stage:
        result = nowait("sync", exports, "--url", stage.url, "--token", "other", *USUAL)
    assert result.exit_code == 2 and "the token is wrong" in result.stderr
