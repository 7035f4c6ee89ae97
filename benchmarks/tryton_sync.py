"""From a real Tryton to `nowait serve`, and planned dates back into its database.

    python -m benchmarks.tryton_sync

It needs PostgreSQL and the extra `test`, and installs Tryton the first time.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import sqlalchemy as sql

from devtools.kafka.rig import ServiceProcess
from devtools.tryton.start import QUERIES, tryton


def main() -> None:
    with tryton() as erp, tempfile.TemporaryDirectory() as folder:
        data = ["--data", f"{folder}/plant.db"]
        service = ServiceProcess([*data, "--feedback", "reported", "--workers", "1"], Path(folder, "log"), {})

        def sync(title: str) -> None:
            print(f"\n# {title}", flush=True)
            began, own = time.perf_counter(), ["--database", erp.database, "--dates-table", "dates"]
            subprocess.run(
                [sys.executable, "-m", "nowait", "sync", QUERIES, *data, *own, "--timezone", "UTC"],
                check=True,
            )
            with sql.create_engine(erp.database, poolclass=sql.NullPool).connect() as connection:
                query = "SELECT count(*), max(completion) FROM dates JOIN production ON number = order_name"
                count, last = connection.exec_driver_sql(query).one()
            print(
                f"{count} of its orders have dates, up to {last}, after {time.perf_counter() - began:.1f} s."
            )

        try:
            sync("The first sync")
            sync("Nothing has happened")
            for what, number in ("postpone", "1"), ("cancel", "2"), ("work", "3"):
                erp.do(what, number)
            sync("In Tryton, order 1 is postponed, 2 is cancelled, and the first work of 3 is done")
        finally:
            service.process.terminate()
            service.process.wait()


if __name__ == "__main__":
    main()
