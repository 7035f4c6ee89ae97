"""Hands records to a producer so that no request grows past what every cluster takes.

aiokafka puts a batch of each partition into one request, and `max_request_size` bounds only a single record.
"""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any

from nowait.live.transports.kafka.connection import REQUEST_BYTES

_FRAMING_BYTES = 1_500  # at most, for a record's key and the head of its batch


class InFlight:
    """The records that have been handed over since it last waited."""

    def __init__(self) -> None:
        self._receipts: list[asyncio.Future[Any]] = []
        self._bytes = 0

    async def add(
        self, value: bytes | None, send: Callable[[], Awaitable[asyncio.Future[Any]]]
    ) -> asyncio.Future[Any]:
        """Calls `send` once there is room for the value, and gives its receipt."""
        size = len(value or b"") + _FRAMING_BYTES
        if self._receipts and self._bytes + size > REQUEST_BYTES:
            await asyncio.wait(self._receipts)
            self._receipts, self._bytes = [], 0
        self._bytes += size
        self._receipts.append(receipt := await send())
        return receipt
