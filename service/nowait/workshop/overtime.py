"""The overtime of a workshop. Its events are kept as they came, so that any of them can be withdrawn."""

from collections import defaultdict
from collections.abc import Iterable

from nowait.contract.events import OvertimeEvent, OvertimePlanned
from nowait.contract.limits import DAY
from nowait.workshop.assets import Asset
from nowait.workshop.calendar import Span

_KEPT_FOR = 60 * DAY  # after its end, since long work that is still running has counted on it


class Overtime:
    """It is never changed once made."""

    def __init__(self, log: Iterable[tuple[int, OvertimeEvent]] = ()) -> None:
        self.log = list(log)  # each after its arrival
        latest = {event.overtime: event for _, event in self.log}
        self.by_name = {name: each for name, each in latest.items() if isinstance(each, OvertimePlanned)}
        self._spans: dict[tuple[str, str], list[Span]] = defaultdict(list)
        for each in self.by_name.values():
            for kind, names in ("machine", each.machines), ("resource", each.resources):
                for name in names:
                    self._spans[kind, name].append((each.from_, each.until))

    def spans_of(self, asset: Asset) -> list[Span]:
        return self._spans.get((asset.kind, asset.name), [])

    def remembered(self, horizon: int) -> "Overtime":
        """Without the events from before then that no withdrawal can bring back, or that are long over."""
        recent = [each for each in self.log if each[0] >= horizon * 1000]
        standing = Overtime(each for each in self.log if each[0] < horizon * 1000).by_name
        kept = {each.id for each in standing.values() if each.until > horizon - _KEPT_FOR}
        return Overtime([*(each for each in self.log if each[1].id in kept), *recent])
