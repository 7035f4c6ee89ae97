"""Three nodes of real Apache Kafka on loopback, with three replicas, and a rig that outlasts them."""

import asyncio
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import confluent_kafka

from devtools.kafka.broker import Broker
from devtools.kafka.rig import Rig, until
from nowait.contract.topics import REJECTED, SCHEDULE

NODES = (1, 2, 3)
_REPLICATED = {
    "default.replication.factor": "3",
    "min.insync.replicas": "2",
    "offsets.topic.replication.factor": "3",
    "offsets.topic.num.partitions": "3",
    "transaction.state.log.replication.factor": "3",
    "transaction.state.log.min.isr": "2",
    "transaction.state.log.num.partitions": "3",
}


class Cluster:
    def __init__(self, folder: Path, settings: Mapping[str, str] | None = None) -> None:
        self.brokers = {node: Broker(folder / f"node-{node}") for node in NODES}
        self.address = ",".join(broker.address for broker in self.brokers.values())
        voters = ",".join(f"{node}@{broker.controller}" for node, broker in self.brokers.items())
        for node, broker in self.brokers.items():
            broker.cluster_id = self.brokers[NODES[0]].cluster_id
            broker.settings = _REPLICATED | {"node.id": str(node), "controller.quorum.voters": voters}
            broker.settings |= settings or {}

    def __enter__(self) -> "Cluster":
        try:
            for broker in self.brokers.values():
                broker.launch()  # all of them first, as none starts without a quorum
            for broker in self.brokers.values():
                broker.await_requests()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for broker in self.brokers.values():
            broker.kill()


class ClusterRig(Rig):
    """Feeds and watches through librdkafka, so that it shares no fault with the service's client."""

    def __init__(self, brokers: str, folder: Path) -> None:
        super().__init__(brokers, folder)
        self._options: dict[str, Any] = {
            "bootstrap.servers": brokers,
            "log_level": 0,
            "socket.timeout.ms": 2000,
            "topic.metadata.refresh.interval.ms": 500,
            "metadata.max.age.ms": 900_000,
            "reconnect.backoff.max.ms": 500,
        }
        sending = {"enable.idempotence": True, "partitioner": "murmur2_random", "message.timeout.ms": 0}
        self._sender = confluent_kafka.Producer(self._options | sending)

    async def send_records(self, records: Iterable[tuple[str, bytes | None, bytes | None]]) -> None:
        """It does not wait. What never arrives shows as lost."""
        for topic, value, key in records:
            self._sender.produce(self.connection.topic(topic), value, key)
        self._sender.poll(0)

    async def in_sync(self) -> None:
        """Wait until every partition of the cluster has all its replicas."""

        def look() -> bool:
            try:
                topics = self._sender.list_topics(timeout=3).topics.values()
            except confluent_kafka.KafkaException:
                return False
            return all(len(each.isrs) == len(NODES) for topic in topics for each in topic.partitions.values())

        async def twice() -> bool:  # one broker's word may be old
            await asyncio.sleep(0.2)
            return await asyncio.to_thread(look) and await asyncio.to_thread(look)

        await until(twice, 300, "all replicas to be in sync")

    async def _watch(self) -> None:
        reading = {"group.id": "rig", "enable.auto.commit": False, "isolation.level": "read_committed"}
        reader = confluent_kafka.Consumer(self._options | reading | {"fetch.wait.max.ms": 100})
        topics = [self.connection.topic(name) for name in (SCHEDULE, REJECTED)]
        logs = [
            confluent_kafka.TopicPartition(topic, number, confluent_kafka.OFFSET_BEGINNING)
            for topic in topics
            for number in reader.list_topics(topic, timeout=30).topics[topic].partitions
        ]
        reader.assign(logs)
        try:
            while True:
                await asyncio.sleep(0.02)
                for message in reader.consume(1000, 0):
                    if message.error():
                        continue
                    if message.topic() == topics[0]:
                        self._take_part(message.value())
                    else:
                        self.rejections.append(json.loads(message.value()))
        finally:
            reader.close()
