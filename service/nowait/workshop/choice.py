"""Whether the floor is run by the searched plan or by a rule. Trials in the simulator decide."""

from collections.abc import Mapping
from typing import NamedTuple

from nowait.planning.simulation.policies import PLAN

_LEARNING_RATE = 0.15  # the weight of the latest trial
_MARGIN = 0.02  # of the tardiness, by which another policy must lead, so that the lists do not flutter


class Choice(NamedTuple):
    policy: str = PLAN
    excess: Mapping[str, float] = {}  # by policy: the share by which it has lately been later than that one
    tried_at: int = 0

    def after_trial(self, found: Mapping[str, float], now: int) -> "Choice":
        """`found` is like `excess`, but over any one policy. Those that were not tried are forgotten."""
        if self.policy not in found:
            return self
        excess = {name: self.excess.get(name, 0.0) for name in found}
        for name in found:
            excess[name] += _LEARNING_RATE * (found[name] - found[self.policy] - excess[name])
        best = min(excess, key=excess.__getitem__)
        policy = best if excess[best] < -_MARGIN else self.policy
        return Choice(policy, {name: round(each - excess[policy], 4) for name, each in excess.items()}, now)
