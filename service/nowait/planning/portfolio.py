"""Decides which round of search comes next, and keeps the best plan that any has found.

The tactics that can carry a search are *contenders*, and they race. All get a short trial from the same
plan, the better ones a longer one, and then the time goes by their standing, in rounds that keep growing. So
there is a good plan early and a better one later. *Finishers* refine the best plan in between and at the
end, each as much as it has lately paid. When no plan can be less late, or the time is nearly up, one round
tidies. In `solve`, a leader that can use all the time after the race in one cooling gets that.

Nothing can be proved of a hedged problem, so its search rests after some rounds without a gain.
"""

from dataclasses import replace

import numpy as np

from nowait.planning.answering import with_buffers_kept
from nowait.planning.bounds import lower_bound, path_bound
from nowait.planning.engine import Method, Outcome, Round, SearchOptions
from nowait.planning.objective import is_hedged, rating, tardiness, typical_cost
from nowait.planning.params import HEDGING, PORTFOLIO
from nowait.planning.pegging import has_stock
from nowait.planning.problem import Plan, Problem
from nowait.planning.repegging import pegged_plan
from nowait.planning.rounds import Start, WithPegs
from nowait.planning.sequencing.relaxation import relaxed
from nowait.planning.tactics import Tactic, Tactics
from nowait.planning.validation import first_fault

_FURTHEST_BEHIND = 1e6  # is a contender whose first round is still out, or was lost


class Portfolio:
    def __init__(
        self, problem: Problem, plan: Plan, options: SearchOptions, without: frozenset[str] = frozenset()
    ) -> None:
        self.best = plan
        self.method: Method = "search"
        self._hedged, self._fruitless, self.lower_bound = is_hedged(problem), 0, 0.0
        if not self._hedged:
            self.lower_bound = max(path_bound(problem), lower_bound(relaxed(problem, strictly=True)))
        self._problem, self._options = problem, options
        self._latest = plan  # as late as `best`; rounds start here, so that they drift across a plateau
        (self._late, self._waste), self._tardiness = rating(problem, plan), tardiness(problem, plan)
        self._rng = np.random.default_rng(options.seed)
        self._all_seconds = 0.0
        self._out: dict[Round, tuple[Tactic, float]] = {}  # each with the rating that it began from
        self._tactics = Tactics(problem, plan, options, self._rng, without)
        self._is_tidy = self._tactics.tidy.seconds < PORTFOLIO.shortest_round  # the first answer did that
        self._trial_plans: dict[int, Plan] = {}
        self._trials: set[Round] = set()

    @property
    def optimal(self) -> bool:
        return not self._hedged and self._tardiness <= self.lower_bound * (1 + 1e-12) + 1e-6

    @property
    def finished(self) -> bool:
        if self._hedged:
            return self._fruitless >= HEDGING.patience
        tidying = any(tactic is self._tactics.tidy for tactic, _ in self._out.values())
        return self.optimal and self._is_tidy and not tidying

    def next_round(self, seconds_left: float) -> Round | None:
        if seconds_left < PORTFOLIO.shortest_round or (self._hedged and self.finished):
            return None
        self._all_seconds, tidy = self._all_seconds or seconds_left, self._tactics.tidy
        for_tidying = min(tidy.seconds, PORTFOLIO.tidying_share * self._all_seconds)
        for_tidying *= for_tidying >= PORTFOLIO.shortest_round and not self._is_tidy
        if not self._is_tidy and (self.optimal or seconds_left < for_tidying + PORTFOLIO.shortest_round):
            self._is_tidy = True
            return self._hand_out(tidy, self.best, min(tidy.seconds, seconds_left))
        if self.optimal:
            return None
        seconds_left = max(PORTFOLIO.shortest_round, seconds_left - for_tidying)
        if self._tactics.openers:
            tactic = self._tactics.openers.pop(0)
        elif trial := self._next_trial(seconds_left):
            return trial
        elif stayer := self._stayer(seconds_left):
            if not self._trials.isdisjoint(self._out):
                return None  # so long a round is worth waiting for the race to end
            return self._hand_out(stayer, self._latest, seconds_left - self._reserve())
        else:
            tactic = self._most_owed(seconds_left)
        return self._hand_out(tactic, self._latest, self._length(tactic, seconds_left))

    def _next_trial(self, seconds_left: float) -> Round | None:
        contenders, is_race = self._tactics.contenders, self._all_seconds >= PORTFOLIO.shortest_race
        untried = [each for each in contenders if not each.trials]
        qualified = sorted(contenders, key=lambda each: each.standing)[: PORTFOLIO.qualifiers * is_race]
        qualified = [
            each for each in qualified if each.trials == 1 and self._behind(each) < PORTFOLIO.hopeless
        ]
        if len(contenders) == 1 or not (untried or qualified):
            return None
        tactic = (untried or qualified)[0]
        seconds = min(tactic.seconds, self._all_seconds * PORTFOLIO.trial_shares[tactic.trials], seconds_left)
        plan = self._trial_plans.setdefault(tactic.trials, self._latest)
        tactic.trials += 1
        self._trials.add(trial := self._hand_out(tactic, plan, max(seconds, PORTFOLIO.shortest_trial)))
        return trial

    def _behind(self, tactic: Tactic) -> float:
        """How far a contender's best plan is behind the leader's, as a share of what may yet be gained."""
        lead = self._leader().standing
        if tactic.standing == lead:
            return 0.0
        room = max(lead - self.lower_bound, PORTFOLIO.least_room * lead, 1e-9)
        return min(_FURTHEST_BEHIND, (tactic.standing - lead) / room)

    def _leader(self) -> Tactic:
        return min(self._tactics.contenders, key=lambda each: each.standing)

    def _stayer(self, seconds_left: float) -> Tactic | None:
        """Who gets all the rest at once, if only the last plan counts and the leader can use that much."""
        leader = self._leader()
        is_due = 3 * self._reserve() < seconds_left <= leader.longest
        is_race = self._all_seconds > PORTFOLIO.shortest_race
        if self._options.rolling or leader.refines or not (is_due and is_race):
            return None
        coolers = [each for each in self._tactics.contenders if not each.refines]
        close = [each for each in coolers if self._behind(each) < PORTFOLIO.close]
        return min(close, key=lambda each: (each.spent > seconds_left, each.standing))

    def _most_owed(self, seconds_left: float) -> Tactic:
        shares = {
            each: each.share * (1 + PORTFOLIO.form_bonus * each.form) for each in self._tactics.finishers
        }
        for each in self._tactics.contenders:
            if each.refines or seconds_left > 1.05 * self._reserve():
                behind = self._behind(each)
                share = PORTFOLIO.behind_share / (1 + behind)
                if behind < PORTFOLIO.close:
                    share = PORTFOLIO.close_share if behind else 1.0
                if each.refines:  # it leads whenever it has added a little to another's plan
                    share = max(PORTFOLIO.behind_share, share * 2 * each.form)
                shares[each] = each.share * share
        used = {each: (each.spent + self._length(each, seconds_left) / 2) / shares[each] for each in shares}
        return min(used, key=used.__getitem__)

    def _reserve(self) -> float:
        return self._leader().reserve * self._all_seconds * (self._all_seconds > PORTFOLIO.shortest_race)

    def _length(self, tactic: Tactic, seconds_left: float) -> float:
        """One long cooling beats two short ones, so a round takes the rest if a longer one cannot follow."""
        rest = seconds_left - self._reserve() if seconds_left > 1.5 * self._reserve() else seconds_left
        if rest < min(tactic.seconds * (1 + tactic.growth) * 1.5, 1.5 * tactic.longest):
            return rest
        return min(tactic.seconds, rest)

    def _hand_out(self, tactic: Tactic, plan: Plan, seconds: float) -> Round:
        seed = int(self._rng.integers(2**31))
        if has_stock(self._problem) and not tactic.sees_stock:
            pegging, part = pegged_plan(self._problem, plan)
            given: Round = WithPegs(
                tactic.make(Start(pegging.problem, part, seconds, seed, self._options)), pegging
            )
        else:
            given = tactic.make(Start(self._problem, plan, seconds, seed, self._options))
        tactic.spent += seconds
        tactic.seconds = min(tactic.longest, tactic.seconds * tactic.growth)
        self._out[given] = tactic, rating(self._problem, plan)[0]
        return given

    def take(self, finished: Round, outcome: Outcome | None) -> bool:
        (tactic, began_at), self._fruitless = self._out.pop(finished), self._fruitless + 1
        if outcome is None or first_fault(self._problem, outcome.plan):
            tactic.share /= 2
            return False
        if not len(self._problem.plant.members):  # else it holds only for the relays that were offered
            self.lower_bound = max(self.lower_bound, outcome.lower_bound)
        self._tactics.neighbourhood = outcome.neighbourhood or self._tactics.neighbourhood
        outcome = replace(outcome, plan=with_buffers_kept(self._problem, outcome.plan))
        late, waste = rating(self._problem, outcome.plan)
        tactic.form = (tactic.form + (late < began_at)) / 2
        slight = 0.0 if tactic.refines else PORTFOLIO.slight * (began_at - self.lower_bound)
        if not 0 <= began_at - late <= slight or tactic.standing == np.inf:
            tactic.standing = min(tactic.standing, late)
        if late <= self._late:
            self._latest = outcome.plan
        if (late, waste) >= (self._late, self._waste):
            return False
        if late < self._late:
            self.method, self._is_tidy = outcome.method, self._hedged
            for each in self._tactics.contenders if tactic in self._tactics.contenders else ():
                if each.refines and not tactic.refines:  # it has not yet failed on this plan
                    each.form = 1.0
        self._fruitless *= self._late - late < HEDGING.least_gain * typical_cost(self._problem)
        self.best, self._late, self._waste = outcome.plan, late, waste
        self._tardiness = tardiness(self._problem, self.best)
        return True
