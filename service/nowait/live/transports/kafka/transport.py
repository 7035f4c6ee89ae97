"""The service's transport on Kafka.

The consumer group only deals out partition numbers; each number's lease has clients of its own. aiokafka's
clients may never recover from a lost broker, so any failure ends the whole session, and the next one begins
with new clients and a restore.
"""

import asyncio
import time
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import structlog
from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.coordinator.assignors.range import RangePartitionAssignor
from aiokafka.errors import KafkaError

from nowait.contract.topics import ORDERS
from nowait.live.posting import CannotPost, Posting, Receipt
from nowait.live.transport import STATE, CannotServe, Own
from nowait.live.transports.kafka import clients
from nowait.live.transports.kafka.connection import Connection
from nowait.live.transports.kafka.failures import KafkaUnavailable, describe
from nowait.live.transports.kafka.lease import KafkaLease, Session
from nowait.live.transports.kafka.metadata import Cluster, survey
from nowait.live.transports.kafka.posting import KafkaPoster
from nowait.live.transports.kafka.probing import probe
from nowait.live.transports.kafka.state_log import StateCopy, write_back
from nowait.live.transports.kafka.topics import Layout, prepare_for_service, require_compaction

_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 8.0
_STEADY_SECONDS = 30.0  # a session that lasts this long resets the pause
_STOP_SECONDS = 10.0

log = structlog.get_logger()


@dataclass(frozen=True, slots=True)
class Membership:
    group: str
    session_timeout: int = 10
    instance_id: str | None = None


class KafkaTransport:
    def __init__(self, connection: Connection, membership: Membership, layout: Layout) -> None:
        self.not_ready: str | None = "connecting to Kafka"
        self.failures = 0
        self._connection, self._membership, self._layout = connection, membership, layout
        self._outage_logged = False
        self._poster: KafkaPoster | None = None
        self._held: dict[int, tuple[KafkaLease, asyncio.Task[None]]] = {}
        self._copies: dict[
            int, StateCopy
        ] = {}  # of leases that have ended, until their state is seen to stand
        self._too_large_to_forward: set[str] = set()

    async def post(self, postings: Sequence[Posting]) -> list[Receipt]:
        if self._poster is None or self.not_ready:
            raise CannotPost(self.not_ready)
        receipts = await self._poster.post(postings)
        for lease, _ in list(self._held.values()):
            await lease.settled.wait()  # so that this instance shows the answer before it replies
        return receipts

    async def run(self, own: Own, stopping: asyncio.Event) -> None:
        trying = asyncio.create_task(self._keep_trying(own, stopping))
        stopped = asyncio.create_task(stopping.wait())
        try:
            await asyncio.wait([trying, stopped], return_when=asyncio.FIRST_COMPLETED)
            if self.not_ready is None:
                await asyncio.wait([trying], timeout=_STOP_SECONDS)
        finally:
            stopped.cancel()
            trying.cancel()
            await asyncio.wait([trying])
        if not trying.cancelled():
            trying.result()

    async def _keep_trying(self, own: Own, stopping: asyncio.Event) -> None:
        pause = _FIRST_PAUSE
        while not stopping.is_set():
            began = time.monotonic()
            try:
                await self._session(own, stopping)
            except Exception as error:
                if ExceptionGroup("", [error]).subgroup(CannotServe):
                    raise
                self.failures += 1
                self._note_failure(error)
                pause = _FIRST_PAUSE if time.monotonic() - began > _STEADY_SECONDS else pause
                with suppress(TimeoutError):
                    await asyncio.wait_for(stopping.wait(), pause)
                pause = min(2 * pause, _LONGEST_PAUSE)

    def _note_failure(self, error: Exception) -> None:
        self.not_ready = describe(error)
        expected = KafkaError, OSError
        _, bugs = ExceptionGroup("", [error]).split(expected)
        if bugs or not self._outage_logged:
            log.error("not serving; retrying until it works", cause=self.not_ready, exc_info=bugs)
        self._outage_logged = True

    async def _session(self, own: Own, stopping: asyncio.Event) -> None:
        connection, membership = self._connection, self._membership
        async with clients.admin(connection) as admin:
            cluster = await self._prepare(admin)
            await require_compaction(admin, connection)
            session = Session(connection, admin, membership.group, cluster, self._too_large_to_forward)
            joining = clients.consumer(
                connection,
                group_id=membership.group,
                group_instance_id=membership.instance_id,
                partition_assignment_strategy=(RangePartitionAssignor,),
                session_timeout_ms=membership.session_timeout * 1000,
                heartbeat_interval_ms=1000,
                request_timeout_ms=(membership.session_timeout + 30) * 1000,
            )
            self._poster = KafkaPoster(connection, admin, membership.group)
            async with joining as member, self._poster.closing:
                dealt = _Dealt(member)
                member.subscribe([connection.topic(ORDERS)], listener=dealt)
                self.not_ready = f"joining group {membership.group}"
                try:
                    async with asyncio.TaskGroup() as group:
                        watches = [group.create_task(_poll(member))]
                        watches.append(group.create_task(probe(session, self._copies)))
                        watches.append(group.create_task(dealt.end_when(stopping)))
                        await self._follow(dealt, session, own, group)
                        for watch in watches:
                            watch.cancel()
                except Exception as error:
                    self.not_ready = describe(error)  # before the clients take their time to stop
                    raise
            if self._copies:  # the state may have been deleted a moment ago
                await self._prepare(admin)

    async def _prepare(self, admin: AIOKafkaAdminClient) -> Cluster:
        """Create what is missing, and write back the state if it is that."""
        connection, layout, copies = self._connection, self._layout, self._copies
        cluster = await survey(admin, connection)
        for partition in [each for each in copies if copies[each].stands_in(cluster)]:
            del copies[partition]
        for copy in copies.values():
            layout = replace(layout, partitions=copy.partitions)
        try:
            cluster = await prepare_for_service(admin, connection, layout, cluster)
        except CannotServe as error:
            if copies:
                raise KafkaUnavailable(
                    f"{error}; the state is in this process alone, so leave it running"
                ) from None
            raise
        for partition in list(copies):
            await write_back(connection, partition, copies[partition], cluster.topic_ids.get(STATE))
            del copies[partition]
        return cluster

    async def _follow(self, dealt: "_Dealt", session: Session, own: Own, group: asyncio.TaskGroup) -> None:
        """Hold a lease on each partition that the group gives. One that it gives again is never let go."""
        held = self._held = {}
        while not dealt.ended:
            numbers = await dealt.next()
            lost = [held.pop(number) for number in held.keys() - numbers]
            for lease, _ in lost:
                lease.ending.set()
            for number in numbers - held.keys():
                lease = KafkaLease(session, number)
                held[number] = lease, group.create_task(self._hold(lease, own))
            await asyncio.sleep(0)  # the new owners now say themselves that they are restoring
            if not dealt.ended:
                self.not_ready, self._outage_logged = None, False
                log.info(
                    "connected to Kafka", partitions=sorted(numbers), of=session.cluster.partitions[STATE]
                )
            if lost:
                await asyncio.wait([task for _, task in lost])

    async def _hold(self, lease: KafkaLease, own: Own) -> None:
        try:
            async with lease.closing, asyncio.TaskGroup() as group:
                watch = group.create_task(lease.require_progress())
                await own(lease)
                watch.cancel()
        except* (KafkaError, OSError):
            if not lease.ending.is_set():  # else the next owner has fenced it, as it should
                raise
        finally:
            if lease.copy.table:
                self._copies[lease.partition] = lease.copy


async def _poll(member: AIOKafkaConsumer) -> None:
    """Keeps the membership alive, and raises its errors. Its partitions are paused."""
    while True:
        await member.getmany(timeout_ms=1000)


@dataclass(eq=False)
class _Dealt(ConsumerRebalanceListener):  # type: ignore[misc]
    """Only takes note: no heartbeat runs while a listener works, and its exceptions are swallowed."""

    member: AIOKafkaConsumer
    ended: bool = False
    _ending: bool = False
    _numbers: set[int] = field(default_factory=set)
    _changed: asyncio.Event = field(default_factory=asyncio.Event)

    def on_partitions_revoked(self, revoked: Collection[TopicPartition]) -> None:
        pass

    def on_partitions_assigned(self, assigned: Collection[TopicPartition]) -> None:
        self.member.pause(*assigned)
        self._numbers = {each.partition for each in assigned}
        self._changed.set()

    async def end_when(self, stopping: asyncio.Event) -> None:
        await stopping.wait()
        self._ending = True
        self._changed.set()

    async def next(self) -> set[int]:
        """The partitions after the next rebalance; none once the service stops."""
        await self._changed.wait()
        self._changed.clear()
        self.ended = self._ending
        return set() if self.ended else self._numbers
