"""aiokafka's clients, made safe to start and to throw away.

While a broker is down, a client's `stop` waits for ever and its tasks retry for ever. So each client's tasks
are kept track of, and are cancelled when it does not stop in time.
"""

import asyncio
from collections.abc import AsyncIterator, Coroutine, Iterable
from contextlib import asynccontextmanager, suppress
from contextvars import ContextVar, copy_context
from typing import Any
from weakref import WeakSet

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.conn import collect_hosts, create_conn
from aiokafka.consumer.fetcher import PartitionRecords
from aiokafka.errors import KafkaConnectionError, KafkaError, ProducerFenced
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord

from nowait.contract import limits
from nowait.live.transports.kafka.connection import Connection

LARGEST_RECORD = limits.EVENT_BYTES + 64 * 1024
PATIENCE = 30.0  # seconds for any one step on a broker that is there
_CONNECT_SECONDS = 5.0
_STOP_SECONDS = 2.0

_family: ContextVar[WeakSet[asyncio.Task[Any]]] = ContextVar("the tasks of one client")


class KafkaUnavailable(Exception):
    """The message says what was tried and what went wrong, and holds no secret."""


def describe(error: BaseException) -> str:
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    if isinstance(error, KafkaError) and error.__cause__:
        return describe(error.__cause__)
    if isinstance(error, ProducerFenced):
        return "another instance has taken over a partition, or a transaction has timed out"
    if isinstance(error, TimeoutError):
        return "the broker did not answer in time"
    name, text = type(error).__name__, str(error)
    return text if isinstance(error, KafkaUnavailable) or name in text else f"{name}: {text}".rstrip(": ")


@asynccontextmanager
async def admin(connection: Connection) -> AsyncIterator[AIOKafkaAdminClient]:
    """The first client of any session. Raises `KafkaUnavailable` with the true cause."""
    client = AIOKafkaAdminClient(**connection.client_options())
    await _knock(connection)
    async with _running(client, client._client, client.close) as started:
        yield started


def producer(connection: Connection, **options: Any) -> Any:
    """A context manager. Starting with a `transactional_id` fences earlier producers of that id."""
    client = AIOKafkaProducer(
        **connection.client_options(),
        enable_idempotence=True,
        max_request_size=LARGEST_RECORD,
        max_batch_size=256 * 1024,
        **options,
    )
    return _running(client, client.client, client.stop)


def consumer(connection: Connection, **options: Any) -> Any:
    """A context manager. By default it reads what is committed, from the beginning, in no group."""
    defaults = {
        "isolation_level": "read_committed",
        "auto_offset_reset": "earliest",
        "enable_auto_commit": False,
        "fetch_max_wait_ms": 250,
    }
    client = AIOKafkaConsumer(**connection.client_options(), **defaults | options)
    return _running(client, client._client, client.stop)


async def lag_of(reader: AIOKafkaConsumer, partition: TopicPartition, known_end: int) -> int:
    """Offsets between a reader and the end of what is committed. Transaction markers count too."""
    position: int = await reader.position(partition)
    return max(0, known_end - position, (reader.last_stable_offset(partition) or 0) - position)


async def _knock(connection: Connection) -> None:
    """aiokafka's own bootstrap only logs why it failed, be that a password or a certificate."""
    knocks = [
        asyncio.create_task(_greet(connection, *host[:2])) for host in collect_hosts(connection.brokers)
    ]
    try:
        for knock in asyncio.as_completed(knocks):
            if (cause := await knock) is None:
                return
    finally:
        await _cancel(knocks)
    raise KafkaUnavailable(f"cannot connect to Kafka at {connection.brokers}: {cause}")


async def _greet(connection: Connection, host: str, port: int) -> str | None:
    try:
        async with asyncio.timeout(_CONNECT_SECONDS):
            (await create_conn(host, port, **connection.security())).close()
    except ConnectionRefusedError:
        return "nothing listens there"
    except (KafkaConnectionError, ConnectionResetError):
        return "it closed the connection; do the TLS and SASL settings match its listener?"
    except (OSError, KafkaError, ValueError) as error:
        return describe(error)
    return None


@asynccontextmanager
async def _running(client: Any, network: Any, stop: Any) -> AsyncIterator[Any]:
    tasks: WeakSet[asyncio.Task[Any]] = WeakSet()
    context = copy_context()
    context.run(_family.set, tasks)
    asyncio.get_running_loop().set_task_factory(_adopting_task)

    def spawn(work: Coroutine[Any, Any, Any]) -> asyncio.Task[Any]:
        return context.run(asyncio.create_task, work)

    async def dispose() -> None:
        stopping = spawn(stop())
        await asyncio.wait([stopping], timeout=_STOP_SECONDS)
        for _ in range(10):  # some of them swallow a cancellation, or start another task
            await _cancel(tasks)
        with suppress(Exception):
            await asyncio.wait_for(network.close(), _STOP_SECONDS)

    try:
        async with asyncio.timeout(PATIENCE):
            await asyncio.shield(spawn(client.start()))
        yield client
    finally:
        disposal = asyncio.create_task(dispose())
        try:
            await asyncio.shield(disposal)
        finally:
            await disposal


def _adopting_task(loop: asyncio.AbstractEventLoop, work: Any, /, **options: Any) -> asyncio.Task[Any]:
    task = asyncio.Task(work, loop=loop, **options)
    if (tasks := _family.get(None)) is not None:
        tasks.add(task)
    return task


async def _cancel(tasks: Iterable[asyncio.Task[Any]]) -> None:
    every = list(tasks)
    if alive := [task for task in every if task.cancel()]:
        await asyncio.wait(alive, timeout=0.05)
    for task in every:
        if task.done() and not task.cancelled():
            task.exception()  # it is of no interest now, and would be logged


def _is_abort_marker(_: PartitionRecords, batch: Any) -> bool:
    """Compaction leaves empty control batches. aiokafka 0.14 raises on one, and never gets past it."""
    record = next(batch, None)
    return record is not None and bool(ControlRecord.parse(record.key) == ABORT_MARKER)


PartitionRecords._contains_abort_marker = _is_abort_marker
