"""Commits a partition's batches, and only then shows them. Batches that wait together share a transaction."""

import asyncio
import time
from collections import defaultdict

import structlog

from nowait.live.batch import Batch, merged
from nowait.live.crash_guard import CrashGuard
from nowait.live.durable_workshop import DurableWorkshop
from nowait.live.latest_revisions import Published
from nowait.live.shared import Shared
from nowait.live.state import CHECKPOINT, Bookmark, Checkpoint, read_checkpoint, read_workshops
from nowait.live.transport import Lease

_STUCK_SECONDS = 2.0
_REJECTIONS_LOGGED = 20  # of one transaction

log = structlog.get_logger()


class Committer:
    def __init__(self, lease: Lease, shared: Shared) -> None:
        self.bookmark = Bookmark()
        self.crash_guard = CrashGuard(shared.identity, None)
        self.shown: set[str] = set()
        self._lease, self._shared = lease, shared
        self._state: dict[str, bytes] = {}  # as committed; it shares its values with the workshops
        self._copies: dict[str, DurableWorkshop] = {}
        self._waiting: list[Batch] = []
        self._turn = asyncio.Lock()
        self._began: float | None = None
        self._failure: BaseException | None = None

    @property
    def is_stuck(self) -> bool:
        """As on a full disk. The workshops that wait for it are then ahead of what may be shown."""
        return self._began is not None and time.monotonic() - self._began > _STUCK_SECONDS

    def go_on_from(self, state: dict[str, bytes]) -> None:
        """Raises `UnreadableSnapshot`."""
        self._state = state
        if checkpoint := read_checkpoint(state, self._lease.partitions):
            self.bookmark = Bookmark.model_validate(checkpoint.model_dump())
            self.crash_guard = CrashGuard(self._shared.identity, checkpoint.trial)

    async def committed_copy(self, name: str) -> DurableWorkshop:
        """Raises `KeyError`."""

        def restore(state: dict[str, bytes]) -> DurableWorkshop:
            stored = {each.name: each for each in read_workshops(state)}
            (copy := DurableWorkshop(stored[name], self._shared.rules)).open(Batch())
            return copy

        if name not in (copies := self._copies):
            copies[name] = await self._shared.threads.run(restore, dict(self._state))
        return copies[name]

    async def commit(self, batch: Batch) -> None:
        """Once a commit has failed, every later one does."""
        (waiting := self._waiting).append(batch)
        async with self._turn:
            if self._failure:
                raise self._failure
            if waiting is self._waiting:  # else an earlier caller has taken it along
                self._waiting, self._began = [], time.monotonic()
                try:
                    await self._store(whole := merged(waiting))
                    self._report(whole, time.monotonic() - self._began)
                except BaseException as error:
                    self._failure = error
                    raise
                finally:
                    self._began = None

    def show(self, published: Published) -> None:
        self.shown.add(published.revision.workshop)
        self._shared.revisions.post(published)

    async def _store(self, batch: Batch) -> None:
        bookmark, transaction = self.bookmark, batch.transaction
        spans: dict[str, list[tuple[int, int]]] = defaultdict(list)
        for letter in batch.letters:
            spans[letter.delivery.topic].append(letter.span)
            transaction.sources.append(letter.delivery.record.source)
        for topic, own in spans.items():
            bookmark.note_answered(topic, own)
            transaction.offsets[topic] = bookmark.offsets[topic], bookmark.answered.get(topic, [])
        checkpoint = Checkpoint(
            **dict(bookmark), partitions=self._lease.partitions, trial=self.crash_guard.trial
        )
        transaction.state[CHECKPOINT] = checkpoint.model_dump_json().encode()
        await self._lease.commit(transaction)
        transaction.apply_to(self._state)
        self._copies = {}

    def _report(self, batch: Batch, seconds: float) -> None:
        for news in batch.news:
            self._shared.punctuality.note(news.workshop, news.timings)
            for published in news.published:
                self.show(published)
                revision = published.revision
                log.debug("published", workshop=news.workshop, revision=revision.revision, by=revision.source)
        for rejection in batch.rejections[:_REJECTIONS_LOGGED]:
            log.warning("event refused", **rejection.model_dump(include={"workshop", "source", "reason"}))
        self._shared.metrics.count(batch, seconds)
        self._shared.revisions.announce()
