"""What one turn of planning gives: a transaction, and what to show once that is committed."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from nowait.contract.records import Record, reject
from nowait.contract.refusal import Refusal
from nowait.contract.schedules import OrderRow, Rejection
from nowait.live.latest_revisions import Published
from nowait.live.letters import Letter
from nowait.live.punctuality import Timing
from nowait.live.transport import Transaction


@dataclass(slots=True)
class News:
    """What happened in one workshop."""

    workshop: str
    published: list[Published]
    finished: list[OrderRow]
    reopened: list[OrderRow] = field(default_factory=list)
    accepted: Counter[str] = field(default_factory=Counter)  # by type
    duplicates: int = 0
    starts: Counter[str] = field(default_factory=Counter)  # by whether they followed the lists
    timings: list[Timing] = field(default_factory=list)  # of the accepted starts and finishes
    saved: float = 0.0  # weighted tardiness that an improvement took away
    waiting_since: float | None = None  # when the first of the events arrived, on the monotonic clock


@dataclass(slots=True)
class Batch:
    transaction: Transaction = field(default_factory=Transaction)
    letters: list[Letter] = field(default_factory=list)
    news: list[News] = field(default_factory=list)
    rejections: list[Rejection] = field(default_factory=list)
    faults: int = 0  # bugs that were tripped

    def reject(self, record: Record, refusal: Refusal) -> None:
        rejection = reject(record, refusal)
        self.rejections.append(rejection)
        self.transaction.rejections.append((rejection.workshop, rejection.to_json()))


def merged(batches: Iterable[Batch]) -> Batch:
    whole = Batch()
    for batch in batches:
        whole.transaction.schedules += batch.transaction.schedules
        whole.transaction.rejections += batch.transaction.rejections
        whole.transaction.forwards += batch.transaction.forwards
        whole.transaction.state |= batch.transaction.state
        whole.letters += batch.letters
        whole.news += batch.news
        whole.rejections += batch.rejections
    return whole
