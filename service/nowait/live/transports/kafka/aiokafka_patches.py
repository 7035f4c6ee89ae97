"""All that nowait changes in aiokafka 0.14, and all its private parts that nowait uses.

Each patch names its issue under github.com/aio-libs/aiokafka/issues, or says that none is known. For each,
tests/kafka/test_aiokafka_patches.py has a test that fails once aiokafka no longer needs it.
"""

import asyncio
from collections.abc import Collection
from functools import partial
from typing import Any

import aiokafka.client
from aiokafka import AIOKafkaProducer
from aiokafka.client import AIOKafkaClient
from aiokafka.conn import CloseReason, create_conn
from aiokafka.consumer.fetcher import PartitionRecords
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord

from nowait.live.transports.kafka.connection import CONNECT_SECONDS

UNPATCHED_ABORT_MARKER = PartitionRecords._contains_abort_marker


def apply() -> None:
    PartitionRecords._contains_abort_marker = is_abort_marker
    aiokafka.client.create_conn = _connect_soon
    # Else merely asking for a deleted topic has the broker create it, with the wrong settings.
    # No issue is known; Java's client has the option from KIP-361.
    aiokafka.client.MetadataRequest = partial(MetadataRequest, allow_auto_topic_creation=False)


def is_abort_marker(_: PartitionRecords, batch: Any) -> bool:
    """Compaction leaves empty control batches. aiokafka raises on one, and never gets past it.

    No issue is known; 781 was a fault of the same kind, with a lone marker.
    """
    record = next(batch, None)
    return record is not None and bool(ControlRecord.parse(record.key) == ABORT_MARKER)


async def _connect_soon(host: str, port: int, **options: Any) -> Any:
    """A client connects to one broker at a time, so a silent one would keep it from all for 40 seconds.

    Issue 576 has this for the first connection.
    """
    async with asyncio.timeout(CONNECT_SECONDS):
        return await create_conn(host, port, **options)


def network_of(client: Any) -> AIOKafkaClient:
    """What holds a client's connections, so that they can be closed when its `stop` hangs (issue 1101).

    It also sends the request for topic ids, for which aiokafka's own is too old.
    """
    return client.client if isinstance(client, AIOKafkaProducer) else client._client


def bootstrap_from(network: AIOKafkaClient, address: str) -> None:
    """aiokafka tries the addresses in turn, and waits out each that is silent (issue 576)."""
    network._bootstrap_servers = address


def forget_brokers(network: AIOKafkaClient, brokers: Collection[int]) -> None:
    """A request to a broker that has left the cluster would wait out its timeout. No issue is known."""
    known = network.cluster._brokers
    network.cluster._brokers = {node: each for node, each in known.items() if node not in brokers} or known
    for (node, _), link in list(network._conns.items()):
        if node in brokers:
            link.close(CloseReason.CONNECTION_BROKEN)
    network.force_metadata_update()
