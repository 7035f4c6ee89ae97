"""The service's searches, with workers whose rounds the tests finish by hand."""

from nowait.planning.engine import Outcome
from nowait.solvers.pool import Worker
from tests.live.fakes import HandWorker, LazyEngine, shifted
from tests.live.live import HOUR, START, event, order, running
from tests.live.plants import late_plant

LATE = order("P1", steps=1, release=START + 3 * HOUR)


async def finish_round(live, worker, gain, method="search"):
    """The next round gains that many seconds. Returns when the service has dealt with it."""
    await live.until(lambda: worker.rounds)
    work, reply = worker.rounds.pop(0)
    reply.set_result(Outcome(shifted(work.search.best, -gain), method))
    await live.until(lambda: worker.rounds)
    await live.settled()
    await live.settled()


def sources(live):
    return [each.source for each in live.revisions()]


async def test_each_methods_first_gain_is_published_at_once_and_the_rest_is_not_lost():
    worker = HandWorker()
    async with running(engine=LazyEngine(), workers=[worker], improvement_interval=3600) as live:
        live.send(LATE)
        for method in "search", "search", "cp-sat", "cp-sat", "search":
            await finish_round(live, worker, 100, method)
        assert sources(live) == ["heuristic", "search", "cp-sat"]
        assert live.metric("nowait_saved_tardiness_seconds_total", workshop="default") == 300

        live.clock.set(START + 2 * HOUR)
        await live.until(lambda: len(live.revisions()) == 4)
        assert live.revisions()[0].total_tardiness - live.revisions()[-1].total_tardiness == 500


async def test_a_gain_that_was_held_back_is_published_after_the_interval():
    worker = HandWorker()
    async with running(engine=LazyEngine(), workers=[worker], improvement_interval=0.3) as live:
        live.send(LATE)
        await finish_round(live, worker, 100)
        await finish_round(live, worker, 100)
        await live.until(lambda: sources(live) == ["heuristic", "search", "search"])


async def test_an_event_stops_the_search_and_a_stale_plan_is_fitted_to_the_new_facts():
    worker = HandWorker()
    outage = event("machine.down", "down", machine="M1", until=START + 9 * HOUR)
    async with running(engine=LazyEngine(), workers=[worker]) as live:
        live.send(LATE)
        await live.until(lambda: worker.rounds)
        live.send(outage)
        await live.until(lambda: worker.interrupts)
        await finish_round(live, worker, LazyEngine.slack)  # which would start it during the outage
        assert sources(live) == ["heuristic", "heuristic", "search"]
        assert live.revisions()[-1].operations[0]["start"] == "2026-01-05T17:00:00Z"
        assert live.faults([LATE, outage]) == []


async def test_an_invalid_plan_is_never_published():
    worker = HandWorker()
    async with running(engine=LazyEngine(), workers=[worker]) as live:
        live.send(LATE)
        await finish_round(live, worker, LazyEngine.slack + 60)  # before its release
        assert sources(live) == ["heuristic"]


async def test_an_event_that_changes_nothing_leaves_the_search_alone():
    worker = HandWorker()
    async with running(engine=LazyEngine(), workers=[worker]) as live:
        live.send(LATE)
        await live.until(lambda: worker.rounds)
        live.send(event("machine.up", "up", machine="M1"))
        await live.settled()
        assert (worker.interrupts, len(worker.rounds)) == (0, 1)


async def test_workshops_that_are_on_time_or_empty_get_no_round():
    worker = HandWorker()
    async with running(workers=[worker]) as live:
        live.send(
            order("P1", steps=9, due=99 * HOUR), event("machine.up", "up", machine="M1", workshop="empty")
        )
        await live.settled()
        assert worker.rounds == []


async def test_a_real_worker_improves_a_late_plant():
    async with running(workers=[Worker()]) as live:
        live.send(*late_plant(START))
        await live.until(lambda: len(live.revisions()) > 1)
        assert live.revisions()[1].total_tardiness < live.revisions()[0].total_tardiness
        assert live.faults(late_plant(START)) == []
