"""Records onto the input topics."""

import asyncio
from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby

from aiokafka import AIOKafkaProducer
from aiokafka.errors import MessageSizeTooLargeError
from aiokafka.structs import RecordMetadata

from nowait.live.posting import Posting, Stamps
from nowait.live.transports.kafka import clients
from nowait.live.transports.kafka.connection import Connection
from nowait.live.transports.kafka.producing import InFlight
from nowait.live.transports.kafka.topics import Layout, prepare_for_events
from nowait.live.transports.sending import Line, Pace, bursts


async def send(
    lines: Sequence[Line], connection: Connection, layout: Layout, pace: Pace, on_sent: Callable[[int], None]
) -> list[Line]:
    """Gives the lines that were too large for their topic. `on_sent` gets how many are handed over next."""
    async with clients.admin(connection) as admin:
        await prepare_for_events(admin, connection, layout)
    too_large: list[Line] = []
    async with clients.producer(connection) as producer:
        async for burst in bursts(lines, pace):
            on_sent(len(burst))
            places = await produce(producer, connection, [posting for _, posting in burst])
            too_large += (line for (line, _), place in zip(burst, places, strict=True) if place is None)
    return too_large


async def produce(
    producer: AIOKafkaProducer,
    connection: Connection,
    postings: Sequence[Posting],
    stamps: Stamps | None = None,
) -> list[RecordMetadata | None]:
    """Where each record was stored; None for one that is too large for its topic.

    With `stamps` they keep their order across the topics, which costs a round trip at each change of topic.
    """
    places: list[RecordMetadata | None] = []
    for _, run in groupby(postings, lambda posting: stamps and posting.topic):
        async with asyncio.timeout(clients.PATIENCE):
            in_flight, hand_over = InFlight(), partial(_hand_over, producer, connection, stamps)
            receipts = [await in_flight.add(each.value, partial(hand_over, each)) for each in run]
            results = await asyncio.gather(*receipts, return_exceptions=True)
        for result in results:
            if isinstance(result, BaseException) and not isinstance(result, MessageSizeTooLargeError):
                raise result
            places.append(None if isinstance(result, BaseException) else result)
    return places


async def _hand_over(
    producer: AIOKafkaProducer, connection: Connection, stamps: Stamps | None, posting: Posting
) -> asyncio.Future[RecordMetadata]:
    topic, stamp = connection.topic(posting.topic), stamps.next(posting.topic) if stamps else None
    receipt: asyncio.Future[RecordMetadata]
    try:
        receipt = await producer.send(topic, posting.value, posting.workshop.encode(), timestamp_ms=stamp)
    except MessageSizeTooLargeError as error:
        receipt = asyncio.get_running_loop().create_future()
        receipt.set_exception(error)
    return receipt
