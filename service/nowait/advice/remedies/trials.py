"""Plans with a measure, each held against the plan without any.

A search that follows a measure also finds gains that need no measure. So what it finds is tried without the
measure too, and the baseline takes it if it can. Where durations scatter, a measure must also help on the
simulated floor. For one order, each plan is also tried with that order brought forward, as a quote would.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count

from nowait.advice.copies import Original
from nowait.advice.improving import ImprovedCopy
from nowait.advice.remedies.measures import Measure, Proposal
from nowait.planning.engine import NoRoom, SearchOptions
from nowait.planning.insertion import Insertion
from nowait.planning.objective import completions
from nowait.planning.problem import Plan
from nowait.planning.simulation.odds import expected_tardiness
from nowait.planning.validation import InvalidPlan
from nowait.workshop.drafting import Draft, draft_problem
from nowait.workshop.floor import Floor
from nowait.workshop.odds import scenario_of
from nowait.workshop.previews import Preview, held_slots, places_of
from nowait.workshop.scenarios import policy_of
from nowait.workshop.setups import show_setups
from nowait.workshop.waiting import in_sequence
from nowait.workshop.workshop import Workshop

_SECONDS_A_TRIAL, _SECONDS_AN_OPERATION = 0.005, 0.000_09  # nominal
_LIKE = 0.015  # of the effort, to search a plan that has been fitted to a smaller measure


Lateness = Mapping[str, float]  # by order, in seconds


def _planned_lateness(floor: Floor) -> Lateness:
    return {
        name: max(0, each.completion - each.due) for name, each in floor.orders.items() if not each.blocked
    }


def _expected_lateness(floor: Floor) -> Lateness | None:
    if (draft := scenario_of(floor)) is None:
        return None
    means = expected_tardiness(draft.scenario, policy_of(floor)).tolist()
    return {order.name: mean for order, mean in zip(draft.orders, means, strict=True)}


@dataclass(slots=True, eq=False)
class Trial:
    proposal: Proposal
    size: int
    measure: Measure
    workshop: Workshop
    lateness: Lateness = field(init=False)

    def __post_init__(self) -> None:
        self.lateness = _planned_lateness(self.workshop.floor)


class Trials:
    """All effort is counted in nominal seconds, so the same workshop gives the same remedies.

    Only on a slow or busy machine is it cut short: `waited` gives the share of the real time that is gone.
    """

    def __init__(
        self, original: Original, order: str | None, seconds: float, waited: Callable[[], float]
    ) -> None:
        self.workshop, _ = original.at(original.now)
        self.floor, self.count, self.spent = self.workshop.floor, 0, 0.0
        self._order, self._seconds, self._waited = order, seconds, waited
        self._seeds = count(self.floor.settings.seed)
        self._baseline = ImprovedCopy(self.workshop) if ImprovedCopy.is_possible(self.workshop) else None
        self._note_baseline()

    def is_within(self, share: float) -> bool:
        """Whether less than that share of the effort is spent."""
        return self.spent < share * self._seconds and self._waited() < share

    def _interrupted(self) -> bool:
        return self._waited() > 1

    def search_baseline(self, share: float) -> None:
        if self._baseline:
            self._search(self._baseline, share)
            self._baseline.places()
            self._note_baseline()

    def hurry_baseline(self) -> None:
        if self._order and self._hurry(self.floor, None):
            self._baseline = self._baseline and ImprovedCopy(self.workshop)
            self._note_baseline()

    def in_gaps(self, measure: Measure) -> Floor | None:
        """With the measure, and only the order moved."""
        if (copy := self._with(measure, self.floor)) and (found := self._insertion(copy.floor)):
            draft, insertion = found
            draft.adopt(copy.floor, insertion.in_gaps)
            return copy.floor
        return None

    def run(self, proposal: Proposal, size: int, like: Trial | None = None) -> Trial | None:
        """None if the workshop refuses it, or blocks an order. `like` has a plan to stay near."""
        self.count += 1
        measure, kept = proposal.of_size(size), like and proposal.excused and like.workshop.floor
        if (
            copy := self._with(
                measure, self.floor if proposal.is_for_order and self._baseline else kept or None
            )
        ) is None:
            return None
        if self._order and not kept:
            self._hurry(copy.floor, proposal.excused)
        trial = Trial(proposal, size, measure, copy)
        return self.improve(trial, _LIKE, like) if like and not kept else trial

    def _with(self, measure: Measure, kept: Floor | None) -> Workshop | None:
        """A copy that has taken the measure, if wished with the plan of the `kept` floor."""
        self.spent += _SECONDS_A_TRIAL + _SECONDS_AN_OPERATION * self.floor.open_operations
        copy = self._original.copy()
        preview = Preview(places_of(kept), held_slots(self.floor)) if kept else None
        events = [each.model_copy(update={"id": f"\0{at}"}) for at, each in enumerate(measure.events)]
        if copy.try_out(events, preview).refused:
            return None
        orders = copy.floor.orders
        return None if any(orders[name].blocked for name in self.lateness if name in orders) else copy

    def _insertion(self, floor: Floor) -> tuple[Draft, Insertion] | None:
        self.spent += _SECONDS_AN_OPERATION * floor.open_operations
        order = floor.orders.get(self._order or "")
        if order and not all(each.held for each in order.operations.values()):
            with suppress(NoRoom, InvalidPlan):  # such as when it cannot end before what waits for it
                draft = draft_problem(floor, floor.now).pegged()
                return draft, Insertion(draft.problem, draft.hint(), _in_draft(floor).index(order.name))
        return None

    def _hurry(self, floor: Floor, excused: str | None) -> bool:
        """Brings the order forward, unless the plan as a whole would be later than the baseline."""
        if self._baseline is None or (found := self._insertion(floor)) is None:
            return False
        draft, insertion = found
        plans, names = (
            (draft.hint(), insertion.gentle, insertion.rushed),
            _in_draft(floor),
        )

        def gain(plan: Plan) -> float:
            ends = zip(names, completions(draft.problem, plan).tolist(), strict=True)
            late = {name: max(0, end - floor.orders[name].due) for name, end in ends}
            return self._gain(self.lateness, late, excused)

        if (best := max(plans, key=gain)) is not plans[0]:
            draft.adopt(floor, best)
            show_setups(floor)
        return best is not plans[0]

    def improve(self, trial: Trial, share: float, like: Trial | None = None) -> Trial:
        """The better of the trial, and of a copy that has been searched."""
        if self._baseline is None or trial.proposal.is_for_order:  # a search would give its room to others
            return trial
        copy = Original.of(trial.workshop, self.floor.now).copy()
        improved = ImprovedCopy(copy)
        improved.consider(places_of((like.workshop if like else self.workshop).floor))
        self._search(improved, share)
        places = improved.places()
        self.spent += _SECONDS_AN_OPERATION * self.floor.open_operations / 2
        if not (like or self._order):
            self._baseline.consider(places)
            if self._baseline.has_news:
                self._baseline.places()
                self._note_baseline()
        return max(Trial(trial.proposal, trial.size, trial.measure, copy), trial, key=self.gain)

    def gain(self, trial: Trial) -> float:
        """Weighted seconds. For one order it is its own, and nothing if the plan as a whole is later."""
        return self._gain(self.lateness, trial.lateness, trial.proposal.excused)

    def that_hold_up(self, trials: Sequence[Trial]) -> list[Trial]:
        """Those that also help on the simulated floor, which takes too long to ask it about every trial."""
        if not (old := trials and _expected_lateness(self.floor)):
            return list(trials)

        def helps(trial: Trial) -> bool:
            new, order = _expected_lateness(trial.workshop.floor) or old, self._order or ""
            return (
                new.get(order, 0) < old[order]
                if order in old
                else self._gain(old, new, trial.proposal.excused) > 0
            )

        return list(filter(helps, trials))

    def _gain(self, old: Lateness, new: Lateness, excused: str | None) -> float:
        orders = self.floor.orders
        gains = {
            name: orders[name].weight * (old[name] - new.get(name, 0)) for name in old if name != excused
        }
        whole = sum(gains.values())
        return whole if self._order is None or whole < 0 else gains.get(self._order, 0)

    def _search(self, copy: ImprovedCopy, share: float) -> None:
        left, options = share * self._seconds, SearchOptions(next(self._seeds), repeatable=True)
        if left and (search := copy.search(options)):
            while not self._interrupted() and (work := search.next_round(left)):
                search.take(work, work.run(self._interrupted))
                left, self.spent = left - work.seconds, self.spent + work.seconds
            copy.offer(search.best)

    def _note_baseline(self) -> None:
        self._original, self.lateness = (
            Original.of(self.workshop, self.floor.now),
            _planned_lateness(self.floor),
        )


def _in_draft(floor: Floor) -> list[str]:
    """The orders, as a draft numbers them."""
    return [each.name for each in in_sequence(floor) if not each.blocked]
