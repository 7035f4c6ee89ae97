"""Whether the floor is run by the searched plan or by a rule. Trials in the simulator decide."""

from collections.abc import Mapping
from typing import NamedTuple

from nowait.planning.simulation.policies import PLAN, POLICIES
from nowait.planning.simulation.weights import RULES

_LEARNING_RATE = 0.15  # the weight of the latest trial
_MARGIN = 0.02  # of the tardiness, by which another policy must lead, so that the lists do not flutter
_NEAR = 0.05  # rules that are further behind the best one take turns at being tried


class Choice(NamedTuple):
    policy: str = PLAN
    excess: Mapping[str, float] = {}  # by policy: the share by which it has lately been later than that one
    tried_at: int = 0

    def candidates(self, turn: int) -> tuple[str, ...]:
        """For the next trial."""
        limit = _NEAR + min(self.excess.get(name, 0.0) for name in RULES)
        near = [name for name in POLICIES if name == PLAN or self.excess.get(name, 0.0) < limit]
        others = [name for name in POLICIES if name not in near]
        return (*near, others[turn % len(others)]) if others else tuple(near)

    def after_trial(self, found: Mapping[str, float], now: int) -> "Choice":
        """`found` is like `excess`, but over any one policy, and for some of them."""
        if self.policy not in found:
            return self
        excess = {name: self.excess.get(name, 0.0) for name in POLICIES}
        for name in found:
            excess[name] += _LEARNING_RATE * (found[name] - found[self.policy] - excess[name])
        best = min(excess, key=excess.__getitem__)
        policy = best if excess[best] < -_MARGIN else self.policy
        return Choice(policy, {name: round(each - excess[policy], 4) for name, each in excess.items()}, now)
