"""Decides which round of search comes next, and keeps the best plan that any has found.

The tactics that can carry a search are *contenders*, and they race. All get a short trial from the same
plan, the better ones a longer one, and then the time goes by their standing, in rounds that keep growing. So
there is a good plan early and a better one later. *Finishers* refine the best plan in between and at the
end, each as much as it has lately paid. When no plan can be less late, or the time is nearly up, one round
tidies. In `solve`, a leader that can use all the time after the race in one cooling gets that.
"""

import numpy as np

from nowait.planning.bounds import lower_bound, path_bound
from nowait.planning.engine import Method, Outcome, Round, Terms
from nowait.planning.objective import rating
from nowait.planning.problem import Plan, Problem
from nowait.planning.relaxation import relaxed
from nowait.planning.rounds import Start
from nowait.planning.tactics import SHORTEST_ROUND, TIDYING_SHARE, Tactic, Tactics
from nowait.planning.validation import first_fault

_QUALIFIERS = 3  # contenders that get a second trial
_HOPELESS = 0.6  # a contender that is so far behind gets none
_CLOSE = 0.1
_FURTHEST_BEHIND = 1e6  # as is one whose first round is still out, or was lost
_SLIGHT = 0.01  # to hand a plan back with so little gained does not raise a contender's standing
_CLOSE_SHARE, _BEHIND_SHARE = 0.5, 0.06  # of the leader's
_LEAST_ROOM = 0.1  # of the best plan's tardiness
_FORM_BONUS = 8  # a finisher that always gains gets so many shares more
_TRIAL_SHARES, _SHORTEST_TRIAL = (0.03, 0.08), 0.01  # of a known time, at most
_PRICING_SHARE = 0.05  # of a known time, at most, and of one worker
_SHORTEST_PRICED = 0.5  # seconds
_SHORTEST_RACE = 2.0  # seconds; with less, the trials are cut short or left out


class Portfolio:
    def __init__(self, problem: Problem, plan: Plan, terms: Terms) -> None:
        self.best = plan
        self.method: Method = "search"
        self.lower_bound = lower_bound(relaxed(problem, strictly=True) if problem.plant else problem)
        if problem.plant:
            self.lower_bound = max(self.lower_bound, path_bound(problem))
        self._problem, self._terms = problem, terms
        self._latest = plan  # as late as `best`; rounds start here, so that they drift across a plateau
        self._late, self._waste = rating(problem, plan)
        self._random = np.random.default_rng(terms.seed)
        self._all_seconds = 0.0
        self._out: dict[Round, tuple[Tactic, float]] = {}  # each with the rating that it began from
        self._tactics = Tactics(problem, plan, terms, self._random)
        self._is_tidy = self._tactics.tidy.seconds < SHORTEST_ROUND  # the first answer has seen to that
        self._trial_plans: dict[int, Plan] = {}
        self._trials: set[Round] = set()

    @property
    def optimal(self) -> bool:
        return self._late <= self.lower_bound * (1 + 1e-12) + 1e-6

    @property
    def finished(self) -> bool:
        tidying = any(tactic is self._tactics.tidy for tactic, _ in self._out.values())
        return self.optimal and self._is_tidy and not tidying

    def next_round(self, seconds_left: float) -> Round | None:
        if seconds_left < SHORTEST_ROUND:
            return None
        self._all_seconds, tidy = self._all_seconds or seconds_left, self._tactics.tidy
        for_tidying = min(tidy.seconds, TIDYING_SHARE * self._all_seconds)
        for_tidying *= for_tidying >= SHORTEST_ROUND and not self._is_tidy
        if not self._is_tidy and (self.optimal or seconds_left < for_tidying + SHORTEST_ROUND):
            self._is_tidy = True
            return self._hand_out(tidy, self.best, min(tidy.seconds, seconds_left))
        if self.optimal:
            return None
        seconds_left = max(SHORTEST_ROUND, seconds_left - for_tidying)
        if self._tactics.openers:
            tactic = self._tactics.openers.pop(0)
        elif (price := self._tactics.price) and not price.spent and self._all_seconds >= _SHORTEST_PRICED:
            return self._hand_out(price, self.best, min(_PRICING_SHARE * self._all_seconds, seconds_left))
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
        contenders, is_race = self._tactics.contenders, self._all_seconds >= _SHORTEST_RACE
        untried = [each for each in contenders if not each.trials]
        qualified = sorted(contenders, key=lambda each: each.standing)[: _QUALIFIERS * is_race]
        qualified = [each for each in qualified if each.trials == 1 and self._behind(each) < _HOPELESS]
        if len(contenders) == 1 or not (untried or qualified):
            return None
        tactic = (untried or qualified)[0]
        seconds = min(tactic.seconds, self._all_seconds * _TRIAL_SHARES[tactic.trials], seconds_left)
        plan = self._trial_plans.setdefault(tactic.trials, self._latest)
        tactic.trials += 1
        self._trials.add(trial := self._hand_out(tactic, plan, max(seconds, _SHORTEST_TRIAL)))
        return trial

    def _behind(self, tactic: Tactic) -> float:
        """How far a contender's best plan is behind the leader's, as a share of what may yet be gained."""
        lead = self._leader().standing
        if tactic.standing == lead:
            return 0.0
        room = max(lead - self.lower_bound, _LEAST_ROOM * lead, 1e-9)
        return min(_FURTHEST_BEHIND, (tactic.standing - lead) / room)

    def _leader(self) -> Tactic:
        return min(self._tactics.contenders, key=lambda each: each.standing)

    def _stayer(self, seconds_left: float) -> Tactic | None:
        """Who gets all the rest at once, if only the last plan counts and the leader can use that much."""
        leader = self._leader()
        is_due = 3 * self._reserve() < seconds_left <= leader.longest and self._all_seconds > _SHORTEST_RACE
        if self._terms.rolling or self._problem.plant or leader.refines or not is_due:
            return None
        close = [
            each for each in self._tactics.contenders if self._behind(each) < _CLOSE and not each.refines
        ]
        return min(close, key=lambda each: (each.spent > seconds_left, each.standing))

    def _most_owed(self, seconds_left: float) -> Tactic:
        shares = {each: each.share * (1 + _FORM_BONUS * each.form) for each in self._tactics.finishers}
        for each in self._tactics.contenders:
            if each.refines or seconds_left > 1.05 * self._reserve():
                behind = self._behind(each)
                share = _CLOSE_SHARE if behind < _CLOSE else _BEHIND_SHARE / (1 + behind)
                share = 1.0 if behind == 0 else share
                if each.refines:  # it leads whenever it has added a little to another's plan
                    share = max(_BEHIND_SHARE, share * 2 * each.form)
                shares[each] = each.share * share
        return min(
            shares, key=lambda each: (each.spent + self._length(each, seconds_left) / 2) / shares[each]
        )

    def _reserve(self) -> float:
        return self._leader().reserve * self._all_seconds if self._all_seconds > _SHORTEST_RACE else 0.0

    def _length(self, tactic: Tactic, seconds_left: float) -> float:
        """One long cooling beats two short ones, so a round takes the rest if a longer one cannot follow."""
        rest = seconds_left - self._reserve() if seconds_left > 1.5 * self._reserve() else seconds_left
        if rest < min(tactic.seconds * (1 + tactic.growth) * 1.5, 1.5 * tactic.longest):
            return rest
        return min(tactic.seconds, rest)

    def _hand_out(self, tactic: Tactic, plan: Plan, seconds: float) -> Round:
        seed = int(self._random.integers(2**31))
        given = tactic.make(Start(self._problem, plan, seconds, seed, self._terms))
        tactic.spent += seconds
        tactic.seconds = min(tactic.longest, tactic.seconds * tactic.growth)
        self._out[given] = tactic, rating(self._problem, plan)[0]
        return given

    def take(self, finished: Round, outcome: Outcome | None) -> bool:
        tactic, began_at = self._out.pop(finished)
        if outcome is None or first_fault(self._problem, outcome.plan):
            tactic.share /= 2
            return False
        self.lower_bound = max(self.lower_bound, outcome.lower_bound)
        self._tactics.neighbourhood = outcome.neighbourhood or self._tactics.neighbourhood
        late, waste = rating(self._problem, outcome.plan)
        tactic.form = (tactic.form + (late < began_at)) / 2
        slight = 0.0 if tactic.refines else _SLIGHT * (began_at - self.lower_bound)
        if not 0 <= began_at - late <= slight or tactic.standing == np.inf:
            tactic.standing = min(tactic.standing, late)
        if late <= self._late:
            self._latest = outcome.plan
        if (late, waste) >= (self._late, self._waste):
            return False
        if late < self._late:
            self.method, self._is_tidy = outcome.method, False
            for each in self._tactics.contenders if tactic in self._tactics.contenders else ():
                if each.refines and not tactic.refines:  # it has not yet failed on this plan
                    each.form = 1.0
        self.best, self._late, self._waste = outcome.plan, late, waste
        return True
