"""What aiokafka 0.14 does wrongly for a service, and has no option for."""

import asyncio
from functools import partial
from typing import Any

import aiokafka.client
from aiokafka.conn import create_conn
from aiokafka.consumer.fetcher import PartitionRecords
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord

from nowait.live.transports.kafka.connection import CONNECT_SECONDS


def apply() -> None:
    PartitionRecords._contains_abort_marker = is_abort_marker
    aiokafka.client.create_conn = _connect_soon
    # Else merely asking for a deleted topic has the broker create it, with the wrong settings.
    aiokafka.client.MetadataRequest = partial(MetadataRequest, allow_auto_topic_creation=False)


def is_abort_marker(_: PartitionRecords, batch: Any) -> bool:
    """Compaction leaves empty control batches. aiokafka raises on one, and never gets past it."""
    record = next(batch, None)
    return record is not None and bool(ControlRecord.parse(record.key) == ABORT_MARKER)


async def _connect_soon(host: str, port: int, **options: Any) -> Any:
    """A client connects to one broker at a time, so a silent one would keep it from all for 40 seconds."""
    async with asyncio.timeout(CONNECT_SECONDS):
        return await create_conn(host, port, **options)
