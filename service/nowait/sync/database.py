"""An ERP's database, through SQLAlchemy: a table from each query, and tables of planned dates."""

import csv
import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import sqlalchemy as sql

from nowait.sheets import limits
from nowait.sheets.api import BadSheet
from nowait.sheets.reader import File
from nowait.sync.dates import Listing

_TYPES: dict[type, Any] = {
    str: sql.Text,
    int: sql.BigInteger,
    float: sql.Float,
    datetime: sql.DateTime(timezone=True),
}
_ONE_MOMENT = {"postgresql": "REPEATABLE READ", "mysql": "REPEATABLE READ", "mariadb": "REPEATABLE READ"}
_LONGEST_QUERY = 300  # seconds


class Database:
    def __init__(self, url: str, queries: Path | None) -> None:
        """Raises `ValueError`, whose text shows no password."""
        try:
            self._engine = sql.create_engine(url, poolclass=sql.NullPool)
        except ImportError as error:
            raise ValueError(f"its driver is missing ({error}); install that") from None
        except (sql.exc.ArgumentError, ValueError):
            raise ValueError("is not a URL such as postgresql+psycopg://USER@HOST/DATABASE") from None
        self._queries, self.name = queries, f"database {Path(self._engine.url.database or '').name}"

    def read(self) -> list[File]:
        """All in one transaction, so that the tables fit together. Raises `BadSheet`."""
        paths = sorted(self._queries.glob("*.sql")) if self._queries else []
        if not paths:
            raise BadSheet("the folder of queries holds no .sql file")
        with _faults_of(self.name), self._engine.connect() as connection:
            if level := _ONE_MOMENT.get(connection.dialect.name):
                connection.execution_options(isolation_level=level)
            if connection.dialect.name == "postgresql":
                connection.exec_driver_sql("SET TRANSACTION READ ONLY")
                connection.exec_driver_sql(f"SET LOCAL statement_timeout = {1000 * _LONGEST_QUERY}")
            return [(path.name, _result(connection, path)) for path in paths]

    def write(self, listings: dict[str, Listing]) -> None:
        """Replaces the rows of each table at one stroke, and creates it if need be. Raises `BadSheet`."""
        with _faults_of(self.name), self._engine.begin() as connection:
            for name, (columns, rows) in listings.items():
                schema, _, own = name.rpartition(".")
                fields = (sql.Column(title, _TYPES[kind]) for title, kind in columns.items())
                table = sql.Table(own, sql.MetaData(), *fields, schema=schema or None)
                table.create(connection, checkfirst=True)
                connection.execute(table.delete())
                if rows:
                    connection.execute(table.insert(), [dict(zip(columns, row, strict=True)) for row in rows])


@contextmanager
def _faults_of(place: str) -> Iterator[None]:
    try:
        yield
    except sql.exc.SQLAlchemyError as error:
        cause = str(getattr(error, "orig", None) or error).strip().partition("\n")[0]
        raise BadSheet(f"{place}: {cause}") from None
    except (OSError, UnicodeDecodeError) as error:
        raise BadSheet(f"{place}: {getattr(error, 'strerror', None) or 'is not UTF-8'}") from None


def _result(connection: sql.Connection, path: Path) -> bytes:
    """As CSV, so that it is read as any file is."""
    with _faults_of(path.name):
        options = {"no_parameters": True, "stream_results": True}
        result = connection.exec_driver_sql(
            path.read_text("utf-8-sig").strip().rstrip(";"), execution_options=options
        )
        with result:
            rows: Sequence[Sequence[object]] = [list(result.keys()), *result.fetchmany(limits.ROWS + 1)]
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in rows)
    return f"sep=,\r\n{text.getvalue()}".encode()


def _cell(value: object) -> object:
    if isinstance(value, timedelta):
        return f"{Decimal(str(value.total_seconds())):f} s"
    if isinstance(value, datetime):
        return value.isoformat(timespec="seconds")
    return f"{Decimal(str(value)).normalize():f}" if isinstance(value, float | Decimal) else value
