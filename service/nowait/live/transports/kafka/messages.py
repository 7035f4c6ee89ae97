"""Kafka's messages as deliveries, and deliveries on their way to another partition."""

from dataclasses import replace
from typing import Any

from aiokafka import AIOKafkaProducer, ConsumerRecord
from aiokafka.producer.message_accumulator import BatchBuilder
from aiokafka.record.default_records import DefaultRecordBatch
from pydantic_core import from_json, to_json

from nowait.contract import limits
from nowait.contract.envelopes import CLOUD_EVENT_ATTRIBUTES
from nowait.contract.parts import RECORD_BYTES
from nowait.live.transport import FORWARDED, Delivery, record_at

_ORIGIN = "nowait-origin"  # the header in which a forwarded event keeps its source, id and time of sending
_ATTRIBUTES = {f"ce_{name}": name for name in CLOUD_EVENT_ATTRIBUTES}


def delivery_of(message: ConsumerRecord, prefix: str, id_suffix: str) -> Delivery:
    topic = message.topic.removeprefix(prefix)
    record = record_at(topic, message.partition, message.offset, message.key, message.value, prefix)
    sent_ms = message.timestamp or 0
    if id_suffix:
        record = replace(record, derived_id=record.derived_id + id_suffix)
    if headers := dict(message.headers):
        given = [(name, headers[header]) for header, name in _ATTRIBUTES.items() if headers.get(header)]
        record = replace(
            record, attributes=tuple((name, raw.decode(errors="replace")) for name, raw in given)
        )
        if topic == FORWARDED and (origin := headers.get(_ORIGIN)):
            source, derived_id, sent_ms = from_json(origin)
            record = replace(record, source=source, derived_id=derived_id)
    return Delivery(topic, message.offset, sent_ms, record)


async def forward(producer: AIOKafkaProducer, topic: str, home: int, delivery: Delivery) -> Any:
    """Gives the receipt. A large event is compressed, as it may have been to fit its own topic."""
    record = delivery.record
    headers = [(_ORIGIN, to_json([record.source, record.derived_id, delivery.sent_ms]))]
    headers += [(f"ce_{name}", value.encode()) for name, value in record.attributes]
    key = record.key[: limits.NAME_CHARACTERS].encode() if record.key else None  # longer is no name
    if len(record.value or b"") + sum(len(value) for _, value in headers) <= RECORD_BYTES:
        return await producer.send(topic, record.value, key, home, headers=headers)
    batch = BatchBuilder(RECORD_BYTES, DefaultRecordBatch.CODEC_GZIP, is_transactional=True)
    batch.append(timestamp=None, key=key, value=record.value, headers=headers)
    return await producer.send_batch(batch, topic, partition=home)
