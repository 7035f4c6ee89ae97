"""A real service and its HTTP port on a thread of their own, and events to send it."""

import asyncio
import json
import threading
import time
import urllib.error
import urllib.request
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import fields
from types import SimpleNamespace

from typer.testing import CliRunner

from nowait.cli.main import build_app
from nowait.contract.times import format_time, read_formatted_time
from nowait.live import FastClock, MemoryTransport, Rules, Service
from nowait.solvers.pool import Worker
from nowait.web.access import Access
from nowait.web.server import serving
from nowait.workshop.settings import Settings

HOUR = 3600
START = read_formatted_time("2026-01-05T08:00:00Z")  # a Monday
HOSTILE = '</script><img src=x onerror="window.hacked=1">'


def at(hours):
    return format_time(START + round(hours * HOUR))


def order(name, due, *steps, time=0, **more):
    """Each step is `(machine, hours)` or `(machine, hours, fields)`, and feeds the next."""
    operations = [
        {"id": f"s{n}", "machines": {machine: round(hours * HOUR)}, **dict(*fields)}
        | ({"next": f"s{n + 1}"} if n < len(steps) else {})
        for n, (machine, hours, *fields) in enumerate(steps, 1)
    ]
    placed = {"type": "order.placed", "time": at(time), "order": name, "due": at(due)}
    return placed | {"operations": operations} | more


def day_shift(machine, **more):
    """Open from 07:00 to 15:00 UTC in January."""
    shifts = [{"days": ["mon", "tue", "wed", "thu", "fri"], "from": "08:00", "to": "16:00"}]
    defined = {"type": "machine.defined", "time": at(0), "machine": machine}
    return defined | {"timezone": "Europe/Berlin", "shifts": shifts} | more


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def fetch(url, body=None, method=None, **headers):
    request = urllib.request.Request(url, body, headers, method=method)
    try:
        response = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=30)
    except urllib.error.HTTPError as error:
        response = error
    with response:
        body = response.read()
    text = body.decode(errors="replace")
    is_json = response.headers.get_content_type() == "application/json"
    return SimpleNamespace(
        status=response.status,
        headers=response.headers,
        body=body,
        text=text,
        json=is_json and json.loads(text),
    )


class Stage:
    """The service's clock all but stands at `START`."""

    def __init__(self, access, port, settings, transport, workers):
        self.transport, self.clock = transport or MemoryTransport(), FastClock(START, 1e-6)
        pool = [Worker() for _ in range(workers)]
        self.service = Service(self.transport, Rules(settings=settings, clock=self.clock), pool)
        self.url = None
        self.thread = threading.Thread(target=lambda: asyncio.run(self._serve(access, port)))

    async def _serve(self, access, port):
        self.loop = asyncio.get_running_loop()
        async with serving(self.service, "127.0.0.1", port, access) as self.url:
            await self.service.run()

    def is_ready(self):
        """Asked on the service's own loop: from another thread it can be seen halfway through a step."""
        answer = Future()
        with suppress(RuntimeError, TimeoutError):  # the loop has ended, or is busy
            if self.url:
                self.loop.call_soon_threadsafe(lambda: answer.set_result(not self.service.not_ready))
                return answer.result(5)
        return False

    def send(self, *events):
        async def send_together():
            for event in events:
                self.transport.send_record(json.dumps(event).encode())
            await self.service.changed()

        asyncio.run_coroutine_threadsafe(send_together(), self.loop).result(60)
        until(lambda: self.transport.drained)
        assert not self.transport.rejections

    def get(self, path, **headers):
        return fetch(self.url + path, **headers)

    def post(self, path, body, **headers):
        return fetch(
            self.url + path, json.dumps(body).encode() if isinstance(body, dict) else body, **headers
        )

    def post_json(self, path, body, **headers):
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        return fetch(self.url + path, body, **{"Content-Type": "application/json", **headers})


@contextmanager
def staged(token=None, port=0, *, transport=None, workers=0, **more):
    """`more` has fields of `Access` and of `Settings`."""
    access = {each.name: more.pop(each.name) for each in fields(Access) if each.name in more}
    stage = Stage(Access(token, **access), port, Settings(**more), transport, workers)
    stage.thread.start()
    try:
        until(lambda: not stage.thread.is_alive() or stage.is_ready(), seconds=300)
        assert stage.thread.is_alive()
        yield stage
    finally:
        stage.loop.call_soon_threadsafe(stage.service.stop)
        stage.thread.join()


def nowait(*arguments):
    arguments = [str(argument) for argument in arguments]
    with ThreadPoolExecutor() as thread:  # on this one, Playwright has an event loop running
        return thread.submit(CliRunner().invoke, build_app(arguments), arguments).result()
