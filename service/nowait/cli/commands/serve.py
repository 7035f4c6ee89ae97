"""`nowait serve`"""

import asyncio
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from importlib.metadata import version
from typing import Annotated, Literal

import structlog
import typer

from nowait.cli import options
from nowait.cli.data_flag import Data, require_one_transport
from nowait.cli.engines import engine_named
from nowait.cli.floor_flags import takes_floor_flags
from nowait.cli.http_flags import AcceptEvents, FloorToken, Hosts, Http, Token, Tokens, read_access
from nowait.cli.kafka_flags import Partitions, ReplicationFactor, reaches_kafka, split_address
from nowait.cli.logging_setup import LogFormat, LogLevel, set_up_logging
from nowait.cli.signals import on_stop_signals
from nowait.cli.terminal import NOTHING_DONE
from nowait.live import CannotServe, Rules, Service
from nowait.live.transport import Transport
from nowait.live.transports.kafka.connection import Connection
from nowait.live.transports.kafka.topics import Layout
from nowait.live.transports.kafka.transport import KafkaTransport, Membership
from nowait.live.transports.sqlite.data_file import KEPT_BYTES
from nowait.live.transports.sqlite.transport import transport_on
from nowait.planning.warm_up import is_compiled
from nowait.scheduler.options import Configuration
from nowait.scheduler.values import read_time_limit
from nowait.solvers.pool import Worker, usable_cores
from nowait.web.access import Access
from nowait.web.server import CannotListen, serving

_PRELOAD = ["nowait.planning.cpsat.search"]  # or the first round of CP-SAT would go on importing it
_MEGABYTE = 1_000_000
_STOP_SECONDS = 25  # within the 30 that Kubernetes allows
_REQUEST_THREADS = 32  # so that one workshop's what-ifs and files leave some for the others
# A quick answer lets go of the interpreter hundreds of times. Beside a slow one, each would cost it 5 ms.
_SWITCH_SECONDS = 0.0005

log = structlog.get_logger()


def _duration(help_text: str, default: str) -> object:
    parser = options.flag_parser(read_time_limit)
    return typer.Option(parser=parser, metavar="S", help=help_text, show_default=default)


_Engine = Annotated[Literal["default", "hacp"], typer.Option(help="The planning method.")]
_Group = Annotated[
    str | None, typer.Option(metavar="G", help="The consumer group.", show_default="the prefix and nowait")
]
_Kept = Annotated[
    int, typer.Option(min=0, max=10**9, metavar="MB", help="How much of the latest revisions --data keeps.")
]
_Workers = Annotated[
    int | None,
    typer.Option(min=0, max=256, help="Solver processes; 0 for no search.", show_default="one a core"),
]
_InstanceId = Annotated[
    str | None, typer.Option(metavar="NAME", help="A name of its own, under which it rejoins at once.")
]
_SessionTimeout = Annotated[float, _duration("Seconds of silence before others take over.", "10")]
_Interval = Annotated[float, _duration("Seconds between a workshop's improvements.", "5")]


@reaches_kafka(all_from_environment=True)
@takes_floor_flags(without=["engine"])
def run(
    connection: Connection,
    data: Data = None,
    keep_revisions: _Kept = KEPT_BYTES // _MEGABYTE,
    group: _Group = None,
    http: Http = "127.0.0.1:8000",
    http_token: Token = None,
    accept_events: AcceptEvents = False,
    floor_token: FloorToken = None,
    tokens: Tokens = None,
    http_host: Hosts = None,
    workers: _Workers = None,
    engine: _Engine = "default",
    improvement_interval: _Interval = 5,
    partitions: Partitions = None,
    replication_factor: ReplicationFactor = None,
    session_timeout: _SessionTimeout = 10,
    instance_id: _InstanceId = None,
    log_level: Annotated[LogLevel, typer.Option(case_sensitive=False, help="The least to log.")] = "info",
    log_format: Annotated[LogFormat, typer.Option(help="`auto` is JSON unless on a terminal.")] = "auto",
    *,
    floor: Configuration,
) -> None:
    """Run the service: events in and schedules out, on Kafka or on one file."""
    if not 3 <= session_timeout <= 1800:
        raise typer.BadParameter("must be from 3 seconds to 30 minutes", param_hint="--session-timeout")
    require_one_transport(data, connection)
    access = read_access(
        http, http_token, floor_token, http_host, tokens, accept_events=accept_events or bool(data)
    )
    set_up_logging(log_level, log_format)
    rules = Rules(
        settings=floor.settings,
        engine=engine_named(engine, log.warning),
        timezone=floor.timezone,
        improvement_interval=improvement_interval,
    )
    membership = Membership(group or connection.topic("nowait"), round(session_timeout), instance_id or None)
    pool = [Worker(_PRELOAD) for _ in range(usable_cores() if workers is None else workers)]
    try:
        with ExitStack() as held:
            transport: Transport
            if data:
                transport = held.enter_context(transport_on(data, keep_revisions * _MEGABYTE))
            else:
                transport = KafkaTransport(connection, membership, Layout(partitions, replication_factor))
            store = {"data": str(data)} if data else {"kafka": connection.brokers}
            asyncio.run(_serve(Service(transport, rules, pool), http, access, store))
    except (CannotServe, CannotListen) as error:
        log.error("cannot serve", cause=str(error))
        raise typer.Exit(NOTHING_DONE) from None
    log.info("stopped")


async def _serve(service: Service, http: str, access: Access, store: dict[str, str]) -> None:
    loop = asyncio.get_running_loop()
    loop.set_default_executor(ThreadPoolExecutor(_REQUEST_THREADS))
    sys.setswitchinterval(_SWITCH_SECONDS)

    def stop() -> None:
        if service.not_ready == "stopping":
            _leave_at_once()
        if service.not_ready == "compiling the scheduler":
            os._exit(0)  # nothing has been read, and the compiler cannot be interrupted
        service.stop()
        loop.call_later(_STOP_SECONDS, _leave_at_once)

    on_stop_signals(stop)
    async with serving(service, *split_address(http), access) as url:
        log.info("starting", version=version("nowait"), **store, http=url)
        if not is_compiled():
            log.info("compiling the scheduler, which takes up to a minute on the first run only")
        await service.run()


def _leave_at_once() -> None:
    log.warning("stopped without waiting; the next owner repeats what was not committed")
    os._exit(1)
