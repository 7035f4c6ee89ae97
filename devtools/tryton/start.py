"""Starts Tryton, with its production modules and a small made-up shop, on a PostgreSQL of its own.

    python -m devtools.tryton.start

Tryton is installed into `out/tryton` the first time. Its data is gone when this ends.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from devtools.postgres import free_port, postgres

ROOT = Path(__file__).parents[2]
QUERIES = ROOT / "examples" / "tryton"
_HOME = Path(os.environ.get("TRYTON_HOME", ROOT / "out" / "tryton"))
_PACKAGES = "trytond-production-work~=8.2.0", "proteus~=8.2.0", "psycopg[binary,pool]"
_PASSWORD = "example-password"


@dataclass(frozen=True)
class Tryton:
    database: str  # as SQLAlchemy names it
    environment: dict[str, str]

    def run(self, program: str, *arguments: str) -> str:
        command = [str(_HOME / "bin" / program), *arguments]
        return subprocess.run(
            command, env=self.environment, check=True, stdout=subprocess.PIPE, text=True
        ).stdout

    def do(self, *words: str) -> str:
        """One of the things that `shop.py` can do in it."""
        return self.run("python", str(Path(__file__).with_name("shop.py")), *words).strip()


@contextmanager
def tryton() -> Iterator[Tryton]:
    if not (_HOME / "bin" / "pip").exists():
        subprocess.run([sys.executable, "-m", "venv", _HOME], check=True)
    subprocess.run([_HOME / "bin" / "pip", "install", "--quiet", *_PACKAGES], check=True)
    with postgres() as address, tempfile.TemporaryDirectory() as folder:
        (password := Path(folder, "password")).write_text(_PASSWORD)
        own = {
            "TRYTOND_DATABASE__URI": f"postgresql://{address.rpartition('/')[0]}/",
            "TRYTONPASSFILE": str(password),
        }
        erp = Tryton(f"postgresql+psycopg://{address}", os.environ | own | {"TRYTOND_DATABASE__PATH": folder})
        erp.run(
            "trytond-admin",
            "-d",
            "postgres",
            "-u",
            "production_work",
            "--activate-dependencies",
            "--email",
            "admin@example.com",
        )
        erp.do("fill")
        yield erp


def main() -> None:
    with tryton() as erp, suppress(KeyboardInterrupt):
        address = f"127.0.0.1:{free_port()}"
        print(f"Tryton's clients reach it at {address}, as admin with {_PASSWORD}.")
        print("Beside `nowait serve --data plant.db`, run:")
        flags = "--data plant.db --timezone UTC --dates-table dates --every 1m"
        print(f"nowait sync {QUERIES} --database {erp.database} {flags}", flush=True)
        Tryton(erp.database, erp.environment | {"TRYTOND_WEB__LISTEN": address}).run(
            "trytond", "-d", "postgres"
        )


if __name__ == "__main__":
    main()
