import asyncio
import time
from collections import Counter
from contextlib import asynccontextmanager, suppress

import psutil
import pytest

from nowait.planning.engine import Outcome
from nowait.solvers.pool import Worker, WorkerLost
from nowait.solvers.sharing import Job, SharedPool
from tests.live.fakes import HandSearch, HandWorker, Nap
from tests.live.live import until


@asynccontextmanager
async def searching_with(worker, **options):
    reports = []
    pool = SharedPool([worker], reports.append, **options)
    task = asyncio.create_task(pool.run())
    yield pool, reports
    task.cancel()
    with suppress(asyncio.CancelledError):
        await task


def job(search=None):
    return Job(search or HandSearch(), time.monotonic() + 3600, lambda: None)


async def finish(worker, outcome):
    await until(lambda: worker.rounds)
    worker.rounds.pop()[1].set_result(outcome)


async def test_workshops_share_a_worker_by_the_time_that_they_have_had():
    worker = HandWorker()
    async with searching_with(worker) as (pool, reports):
        for name in "abc":
            pool.assign(name, job())
        for _ in range(30):
            await finish(worker, Outcome(None, "search"))
    rounds = Counter(report.workshop for report in reports)
    assert rounds.keys() == set("abc")


async def test_a_job_that_keeps_costing_workers_is_given_up():
    worker = HandWorker()
    async with searching_with(worker) as (pool, reports):
        pool.assign("a", job())
        for _ in range(3):
            await finish(worker, None)
        await pool.idle.wait()
    assert [report.result for report in reports] == ["died"] * 3


async def test_a_bug_in_one_search_does_not_stop_the_others():
    worker, bugs, broken = HandWorker(), [], HandSearch()
    broken.next_round = lambda _: 1 / 0
    async with searching_with(worker, on_bug=lambda name, _: bugs.append(name)) as (pool, reports):
        pool.assign("broken", job(broken))
        pool.assign("sound", job())
        await finish(worker, Outcome(None, "search"))
        await until(lambda: reports)
    assert (bugs, reports[0].workshop) == (["broken"], "sound")


async def test_a_worker_that_dies_or_overruns_is_replaced_and_the_next_can_be_interrupted():
    worker, pids = Worker(["tests.live.fakes"]), set()
    try:
        for then, overrun, fate in ("die", 60, "died"), ("hang", 0.2, "overran"):
            worker._overrun = overrun
            await worker.start()
            pids.add(worker.pid)
            with pytest.raises(WorkerLost, match=fate):
                await worker.run(Nap(0, then))
        worker._overrun = 60
        await worker.start()
        running = asyncio.create_task(worker.run(Nap(3600, "wait")))
        await asyncio.sleep(0)
        worker.interrupt()
        assert (await running).method == "search"
        assert len(pids | {worker.pid}) == 3
    finally:
        await worker.close()


async def test_a_worker_that_never_gets_ready_is_killed(tmp_path, monkeypatch):
    (tmp_path / "hangs.py").write_text("import threading; threading.Event().wait()")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("nowait.solvers.pool.START_SECONDS", 0.5)
    worker = Worker(["hangs"])
    await worker.spawn()
    worker.lower_priority()
    process = psutil.Process(worker.pid)
    assert process.nice() >= 10
    with pytest.raises(WorkerLost, match="overran"):
        await worker.start()
    assert not process.is_running()


async def test_a_worker_over_its_memory_limit_ends_itself(monkeypatch):
    monkeypatch.setattr("nowait.solvers.pool.MEMORY_LIMIT", 1 << 20)
    with pytest.raises(WorkerLost, match="died"):
        await Worker().start()
