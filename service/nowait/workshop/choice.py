"""Whether the floor is run by the searched plan or by a rule. Trials in the simulator decide."""

from collections.abc import Mapping
from typing import NamedTuple

PLAN = "plan"


class Choice(NamedTuple):
    policy: str = PLAN
    excess: Mapping[str, float] = {}  # by policy: the share by which it has lately been later than that one
    tried_at: int = 0
