"""aiokafka's clients, made safe to start and to throw away.

While a broker is down, a client's `stop` waits for ever and its tasks retry for ever. So each client's tasks
are kept track of, and are cancelled when it does not stop in time.
"""

import asyncio
from collections.abc import AsyncIterator, Collection, Coroutine, Iterable
from contextlib import asynccontextmanager, suppress
from contextvars import ContextVar, copy_context
from typing import Any
from weakref import WeakKeyDictionary, WeakSet

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient

from nowait.live.transports.kafka import aiokafka_patches
from nowait.live.transports.kafka.connection import Connection
from nowait.live.transports.kafka.failures import KafkaUnavailable

PATIENCE = 30.0  # seconds for any one step on a broker that is there
_STOP_SECONDS = 2.0

_family: ContextVar[WeakSet[asyncio.Task[Any]]] = ContextVar("the tasks of one client")
_networks: WeakKeyDictionary[Any, Connection] = WeakKeyDictionary()  # of the clients that are running

aiokafka_patches.apply()


@asynccontextmanager
async def admin(connection: Connection) -> AsyncIterator[AIOKafkaAdminClient]:
    """Like the other clients, it raises `KafkaUnavailable` with the true cause if it cannot connect."""
    client = AIOKafkaAdminClient(**connection.client_options())
    async with _running(connection, client, client.close) as started:
        yield started


def producer(connection: Connection, **options: Any) -> Any:
    """A context manager. Starting with a `transactional_id` fences earlier producers of that id."""
    client = AIOKafkaProducer(
        **connection.client_options(),
        enable_idempotence=True,
        max_request_size=connection.largest_record,
        max_batch_size=256 * 1024,
        **options,
    )
    return _running(connection, client, client.stop)


def consumer(connection: Connection, **options: Any) -> Any:
    """A context manager. By default it reads what is committed, from the beginning, in no group."""
    defaults = {
        "isolation_level": "read_committed",
        "auto_offset_reset": "earliest",
        "enable_auto_commit": False,
        "fetch_max_wait_ms": 250,
    }
    client = AIOKafkaConsumer(**connection.client_options(), **defaults | options)
    return _running(connection, client, client.stop)


def hang_up(connection: Connection, brokers: Collection[int]) -> None:
    """Make every client forget these brokers. On a stalled one, a request would wait out its timeout."""
    for network in [network for network, its in _networks.items() if its is connection]:
        aiokafka_patches.forget_brokers(network, brokers)


async def _first_to_answer(connection: Connection) -> str:
    """aiokafka's own bootstrap tries the addresses in turn, and only logs why each failed."""

    async def greet(address: str) -> tuple[str, str | None]:
        return address, await connection.greet(address)

    greetings = [asyncio.create_task(greet(address)) for address in connection.brokers.split(",")]
    causes = []
    try:
        for greeting in asyncio.as_completed(greetings):
            address, cause = await greeting
            if cause is None:
                return address
            causes.append(cause)
    finally:
        await cancel(greetings)
    raise KafkaUnavailable(
        f"cannot connect to Kafka at {connection.brokers}: {'; '.join(dict.fromkeys(causes))}"
    )


@asynccontextmanager
async def _running(connection: Connection, client: Any, stop: Any) -> AsyncIterator[Any]:
    network = aiokafka_patches.network_of(client)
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
            await cancel(tasks)
        with suppress(Exception):
            await asyncio.wait_for(network.close(), _STOP_SECONDS)

    try:
        aiokafka_patches.bootstrap_from(network, await _first_to_answer(connection))
        _networks[network] = connection
        async with asyncio.timeout(PATIENCE):
            await asyncio.shield(spawn(client.start()))
        yield client
    finally:
        _networks.pop(network, None)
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


async def cancel(tasks: Iterable[asyncio.Task[Any]]) -> None:
    every = list(tasks)
    if alive := [task for task in every if task.cancel()]:
        await asyncio.wait(alive, timeout=0.05)
    for task in every:
        if task.done() and not task.cancelled():
            task.exception()  # it is of no interest now, and would be logged
