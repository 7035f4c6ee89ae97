"""Watches the cluster during a session. An idle consumer never says that its broker or its topic has gone."""

import asyncio
from contextlib import suppress
from itertools import count

from aiokafka.errors import KafkaError

from nowait.live.transport import STATE
from nowait.live.transports.kafka import clients
from nowait.live.transports.kafka.failures import KafkaUnavailable
from nowait.live.transports.kafka.lease import Session
from nowait.live.transports.kafka.metadata import Cluster, survey
from nowait.live.transports.kafka.state_log import StateCopy
from nowait.live.transports.kafka.topics import require_compaction, service_topics

_EVERY = 1.0
_DOUBTS = 3  # in a row; one broker may be behind the others, or on its way down
_SETTINGS_EVERY = 30


async def probe(session: Session, copies: dict[int, StateCopy]) -> None:
    """Raises when the session must end. Drops the copies whose state still stood after they were made."""
    brokers, doubts = session.cluster.brokers, 0
    for turn in count(1):
        await asyncio.sleep(_EVERY)
        earlier = dict(copies)
        try:
            now = await survey(session.admin, session.connection)
            _require_topics(session, now)
        except KafkaUnavailable:
            if (doubts := doubts + 1) == _DOUBTS:
                raise
            continue
        doubts = 0
        session.require_same_topics(now)
        if now.brokers != brokers:
            clients.hang_up(session.connection, brokers - now.brokers)
            brokers = now.brokers
        for partition, copy in earlier.items():
            if copies.get(partition) is copy and copy.stands_in(now):
                del copies[partition]
        if turn % _SETTINGS_EVERY == 0:
            with suppress(KafkaError, TimeoutError):
                await asyncio.wait_for(require_compaction(session.admin, session.connection), _EVERY)


def _require_topics(session: Session, now: Cluster) -> None:
    partitions = session.cluster.partitions
    for name in service_topics(partitions[STATE]):
        if name not in now.partitions:
            raise KafkaUnavailable(f"topic {session.connection.topic(name)} was deleted")
        if now.partitions[name] != partitions[name]:
            raise KafkaUnavailable(
                f"the number of partitions of {session.connection.topic(name)} has changed"
            )
