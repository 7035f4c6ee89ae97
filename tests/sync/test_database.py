"""`nowait sync` on a real PostgreSQL."""

import pytest
import sqlalchemy as sql

from devtools.postgres import find_programs, postgres
from nowait.contract.times import read_formatted_time
from tests.web.planning import plan_of
from tests.web.stage import HOUR, nowait, staged

pytestmark = pytest.mark.skipif(not find_programs(), reason="needs PostgreSQL's server programs")

TABLES = """DROP TABLE IF EXISTS jobs, plan, plan_shortages;
CREATE TABLE jobs (no text, due timestamptz, machine text, setup interval, hours numeric(9, 3), done boolean);
INSERT INTO jobs
    SELECT 'J''; --' || n, '2026-01-06 12:00+01', 'Saw', '30 min', 1.125, false
    FROM generate_series(1, 8) n"""
QUERY = """SELECT no AS "Order", due AS "Due", machine AS "Machine", setup AS "Setup",
    hours AS "Duration (h)", done AS "Done" FROM jobs WHERE no LIKE 'J%' AND 1::int = 1;"""


@pytest.fixture(scope="module")
def url():
    with postgres() as address:
        yield f"postgresql+psycopg://{address}"


@pytest.fixture
def erp(url):
    engine = sql.create_engine(url, poolclass=sql.NullPool, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.exec_driver_sql(TABLES)
        yield connection.exec_driver_sql


@pytest.fixture
def shop(erp, url, tmp_path):
    (tmp_path / "jobs.sql").write_text(QUERY)
    with staged(accept_events=True, feedback="reported", spread=0.3) as stage:
        stage.sync = lambda *flags: nowait("sync", tmp_path, "--database", url, "--url", stage.url, *flags)
        assert stage.sync("--dates-table", "plan").exit_code == 0
        yield stage


def test_orders_come_in_and_dates_go_back_into_a_table(shop, erp):
    erp("UPDATE jobs SET done = true WHERE right(no, 1) = '1'; DELETE FROM jobs WHERE right(no, 1) = '2'")
    assert "1 operation.finished, 1 order.cancelled" in shop.sync("--dates-table", "public.plan").stderr
    plan = plan_of(shop)
    first = next(row for row in plan["operations"] if row["state"] != "done")
    assert read_formatted_time(first["end"]) - read_formatted_time(first["start"]) == 1.625 * HOUR
    rows = erp(
        "SELECT order_name, completion, on_time FROM plan JOIN jobs ON no = order_name WHERE NOT done"
    ).all()
    planned = {
        row["order"]: (read_formatted_time(row["completion"]), row.get("on_time")) for row in plan["orders"]
    }
    assert len(rows) == 6 and all(
        planned[name] == (end.timestamp(), odds) and odds > 0 for name, end, odds in rows
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("DELETE FROM jobs", "has no orders"),
        ("ALTER TABLE jobs DROP hours", 'jobs.sql: column "hours" does not exist'),
    ],
)
def test_an_empty_result_or_a_broken_query_changes_nothing(shop, erp, change, cause):
    erp(change)
    result = shop.sync()
    assert result.exit_code == 2 and cause in result.stderr and len(plan_of(shop)["orders"]) == 8
    assert cause in shop.get("/page/floor-news?workshop=default").json["sync"]["faults"][0]


def test_a_query_cannot_write_and_no_password_is_shown(shop, erp, url, tmp_path):
    (tmp_path / "more.sql").write_text("WITH gone AS (DELETE FROM jobs RETURNING no) SELECT * FROM gone")
    assert shop.sync().exit_code == 2 and erp("SELECT count(*) FROM jobs").scalar() == 8
    result = nowait("sync", tmp_path, "--database", url.replace("@", ":hush@") + "x", "--url", shop.url)
    assert result.exit_code == 2 and "does not exist" in result.stderr and "hush" not in result.stderr
