"""The soak's parts on three brokers, with three replicas, `min.insync.replicas=2` and two instances."""

import argparse
import asyncio
import random
import signal
import sys
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from pathlib import Path

from aiokafka.errors import KafkaError
from aiokafka.protocol.coordination import FindCoordinatorRequest

from benchmarks.soak_traffic import answered, is_sound, traffic
from devtools.kafka.broker import Broker
from devtools.kafka.cluster import Cluster, ClusterRig
from devtools.kafka.rig import ServiceProcess, until
from nowait.live.transports.kafka import clients
from nowait.live.transports.kafka.metadata import survey

_SERVE = "--partitions", "2"
_ROLLING = "rolling restart"
_TARGETS = {"instance": 52, "leader": 22, "group coordinator": 11, "transaction coordinator": 11, _ROLLING: 4}

# So that faults of a few seconds move leaders too. By default a broker is given up after 9 s.
_HASTY = {"broker.session.timeout.ms": "4000", "broker.heartbeat.interval.ms": "500"}


@dataclass(frozen=True, slots=True)
class Fault:
    target: str
    kills: bool  # else it stalls
    which: int  # picks the instance, topic or partition
    seconds: float  # for which a stall lasts
    after: float  # seconds of peace before it

    @classmethod
    def draw(cls, dice: random.Random) -> "Fault":
        (target,) = dice.choices(list(_TARGETS), list(_TARGETS.values()))
        return cls(
            target, dice.random() < 0.5, dice.randrange(1000), dice.uniform(0.5, 9), dice.uniform(0, 1)
        )

    def __str__(self) -> str:
        return (
            self.target if self.target == _ROLLING else f"{self.target} {'kill' if self.kills else 'stall'}"
        )


async def _stall(send_signal: Callable[[int], None], meanwhile: Awaitable[object]) -> None:
    send_signal(signal.SIGSTOP)
    try:
        await meanwhile
    finally:
        send_signal(signal.SIGCONT)


async def _restart(broker: Broker, number: int, meanwhile: Awaitable[object]) -> None:
    broker.send_signal(number)
    await asyncio.gather(asyncio.to_thread(broker.wait), meanwhile)
    await asyncio.to_thread(broker.start)


async def _node_of(rig: ClusterRig, fault: Fault) -> int | None:
    """The broker that has the role now; None while nobody has."""
    connection, partition = rig.connection, fault.which % 2
    try:
        async with clients.admin(connection) as admin:
            if fault.target == "leader":
                leaders = (await survey(admin, connection)).leaders
                node = leaders[sorted(leaders)[fault.which // 2 % len(leaders)]][partition]
            else:
                asked = {
                    "group coordinator": FindCoordinatorRequest(f"{connection.prefix}nowait", 0),
                    "transaction coordinator": FindCoordinatorRequest(
                        f"{connection.prefix}nowait-state-{partition}", 1
                    ),
                }
                node = (await admin._send_request(asked[fault.target])).coordinator_id
    except (KafkaError, OSError):
        return None
    return node if node > 0 else None


async def _hit_broker(rig: ClusterRig, cluster: Cluster, fault: Fault) -> None:
    if fault.target == _ROLLING:
        for broker in cluster.brokers.values():
            await _restart(broker, signal.SIGTERM, asyncio.sleep(0))
            await rig.in_sync()
        return
    broker = cluster.brokers[await until(lambda: _node_of(rig, fault))]
    if fault.kills:
        await _restart(broker, signal.SIGKILL, asyncio.sleep(0))
    else:
        await _stall(broker.send_signal, asyncio.sleep(fault.seconds))
    await rig.in_sync()


async def _hit_instance(rig: ClusterRig, pair: list[ServiceProcess], fault: Fault) -> None:
    service = pair[fault.which % 2]
    await service.is_ready()  # raises if it has ended by itself
    if fault.kills:
        await service.end(signal.SIGKILL)
        pair[fault.which % 2] = await rig.serve(*_SERVE)
    else:
        await _stall(service.process.send_signal, asyncio.sleep(fault.seconds))


async def _faults(cluster: Cluster, folder: Path, flags: argparse.Namespace) -> bool:
    dice, done = random.Random(flags.seed), Counter[str]()
    drawn = [Fault.draw(dice) for _ in range(flags.faults)]
    async with ClusterRig(cluster.address, folder) as rig:
        pair = [await rig.serve(*_SERVE), await rig.serve(*_SERVE)]

        async def inflict(*, on_instances: bool) -> None:
            for fault in (each for each in drawn if (each.target == "instance") == on_instances):
                await asyncio.sleep(fault.after)
                await (_hit_instance(rig, pair, fault) if on_instances else _hit_broker(rig, cluster, fault))
                await answered(rig)  # so that the next fault finds work to disturb
                done[str(fault)] += 1
                print(f"{time.strftime('%X')} {done.total()} of {len(drawn)}: {fault}", file=sys.stderr)

        async with traffic(rig, 0.5), asyncio.TaskGroup() as overlapping:
            overlapping.create_task(inflict(on_instances=True))
            overlapping.create_task(inflict(on_instances=False))
        kinds = ", ".join(f"{count} × {kind}" for kind, count in sorted(done.items()))  # noqa: RUF001
        return is_sound(rig, f"cluster: {done.total()} faults ({kinds})")


async def _losses(cluster: Cluster, folder: Path) -> bool:
    async with ClusterRig(cluster.address, folder) as rig:
        flags, waits = (*_SERVE, "--session-timeout", "10"), list[float]()
        await rig.serve(*flags)
        await rig.serve(*flags)

        async def time_answers() -> None:
            """Until answers have come for a while without the broker."""
            waits.clear()
            first = time.monotonic()
            while (began := time.monotonic()) < first + 5 or len(waits) < 10:
                await answered(rig)
                waits.append(time.monotonic() - began)
                await asyncio.sleep(0.1)

        ways = {
            "stopped cleanly": lambda broker: _restart(broker, signal.SIGTERM, time_answers()),
            "killed": lambda broker: _restart(broker, signal.SIGKILL, time_answers()),
            "stalled": lambda broker: _stall(broker.send_signal, time_answers()),
        }
        async with traffic(rig, 0.5):
            for way, lose in ways.items():
                longest = []
                for broker in cluster.brokers.values():
                    await rig.in_sync()
                    await answered(rig)
                    await lose(broker)
                    longest.append(f"{max(waits):.1f}")
                print(
                    f"losses: with each broker in turn {way}, the slowest answer took {', '.join(longest)} s"
                )
        return is_sound(rig, "losses: 9 brokers lost")


def faults_on_cluster(folder: Path, flags: argparse.Namespace) -> bool:
    with Cluster(folder / "cluster", _HASTY) as cluster:
        return asyncio.run(_faults(cluster, folder, flags))


def losses_on_cluster(folder: Path) -> bool:
    with Cluster(folder / "losses") as cluster:
        return asyncio.run(_losses(cluster, folder))
