"""Engines, searches and transports that do as a test tells them."""

import asyncio
import os
import time
from dataclasses import dataclass

from nowait.live import MemoryTransport
from nowait.planning.default_engine import DefaultEngine
from nowait.planning.engine import Outcome
from nowait.solvers.pool import WorkerLost


class Death(BaseException):
    """Stands for what ends a process outright: no `except Exception` sees it."""


class TouchyEngine(DefaultEngine):
    """Raises when an operation takes exactly `POISON` seconds, or always while `broken`."""

    POISON = 666
    broken = False

    def __init__(self, error=ZeroDivisionError):
        self.error = error

    def answer(self, problem, hint, trigger):
        if self.broken or self.POISON in problem.options["duration"]:
            raise self.error("a planted bug")
        return super().answer(problem, hint, trigger)


class FlakyTransport(MemoryTransport):
    """The next commit that holds a revision or a journal entry fails, `before` or `after` it takes effect."""

    fail = None

    async def commit(self, partition, transaction):
        fail = self.fail if len(transaction.state) > 1 else None
        if fail != "before":
            await super().commit(partition, transaction)
        if fail:
            self.fail = None
            raise ConnectionError("the broker has gone")


@dataclass
class Nap:
    """A round for real workers."""

    seconds: float
    then: str = "return"

    def run(self, interrupted):
        if self.then == "die":
            os._exit(1)
        while self.then == "hang" or (self.then == "wait" and not interrupted()):
            time.sleep(0.01)
        return Outcome(None, "search")


class HandWorker:
    """Runs no round by itself: the test takes each from `rounds`, and sets its outcome."""

    def __init__(self):
        self.rounds, self.interrupts = [], 0

    async def start(self):
        pass

    spawn = close = start

    def lower_priority(self):
        pass

    def interrupt(self):
        self.interrupts += 1

    async def run(self, work):
        reply = asyncio.get_running_loop().create_future()
        self.rounds.append((work, reply))
        if (outcome := await reply) is None:
            raise WorkerLost("died")
        return outcome


class HandSearch:
    """Believes whatever its rounds report."""

    optimal, finished, lower_bound, method = False, False, 0.0, "search"

    def __init__(self, problem=None, plan=None):
        self.problem, self.best = problem, plan

    def next_round(self, seconds_left):
        work = Nap(1.0)
        work.search = self
        return work if seconds_left > 0 else None

    def take(self, finished, outcome):
        if improved := outcome is not None and outcome.plan is not None:
            self.best, self.method = outcome.plan, outcome.method
        return improved


class LazyEngine(DefaultEngine):
    """Searches by hand. `slack` holds the planned work back, so that a test can hand in better plans."""

    slack = 100_000

    def answer(self, problem, hint, trigger):
        return shifted(super().answer(problem, hint, trigger), self.slack)

    def search(self, problem, plan, terms):
        return HandSearch(problem, plan)


def shifted(plan, seconds):
    return plan._replace(start=plan.start + seconds, end=plan.end + seconds)
