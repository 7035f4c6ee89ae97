"""What a workshop and the solver pool ask of a planning method."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal, Protocol

from nowait.planning.problem import Integers, Plan, Problem

Method = Literal["search", "cp-sat"]


class NoRoom(Exception):
    """The calendars, as far as the problem lists them, have no room for this operation's group."""

    def __init__(self, operation: int) -> None:
        super().__init__(operation)
        self.operation = operation


@contextmanager
def naming_the_whole(kept: Integers) -> Iterator[None]:
    """Let `NoRoom` from a part, which has those operations, name its own as the whole problem numbers it."""
    try:
        yield
    except NoRoom as no_room:
        raise NoRoom(int(kept[no_room.operation])) from None


class NoStock(NoRoom):
    """No order was found in which these operations get these items, since they wait for one another."""

    def __init__(self, stuck: list[tuple[int, int]]) -> None:
        super().__init__(stuck[0][0])
        self.stuck = stuck


class Infeasible(Exception):
    """This operation's group does not fit even with no other work about, or no way was found."""

    def __init__(self, operation: int, *, proven: bool = True) -> None:
        super().__init__(operation)
        self.operation, self.proven = operation, proven


@dataclass(frozen=True, slots=True)
class Trigger:
    """Why an answer is needed."""

    seed: int
    new_demand: bool  # orders have come, gone or changed
    new_room: bool  # planned work may be able to start earlier
    new_fact: bool = False  # promises may be broken, if that pays
    # After new pins, a plan in which all hold. A planner then waits for the answer, so it may take longer.
    pins_held: Plan | None = None
    searched: bool = False  # this answer has had its search, and only an end has been corrected since
    setback: bool = False  # the repair has lost far more than a delay explains, so a longer search pays
    is_tight: bool = False  # the repair has already moved all work up as far as it goes
    proposal: Plan | None = None  # a rule's, which is followed in the place of a search


@dataclass(frozen=True, slots=True)
class Outcome:
    """What one round found. The plan of a fresh start may be later than the one that it was given."""

    plan: Plan
    method: Method
    lower_bound: float = 0.0
    neighbourhood: int = 0  # the size at which CP-SAT should go on, if it has learnt one
    excess: dict[str, float] | None = None  # what a comparison of policies found; see `simulation/trial.py`


class Round(Protocol):
    """A bounded piece of search. It is plain data, so that it can be sent to another process."""

    @property
    def seconds(self) -> float:
        """The time that it means to take."""

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        """Search. Once `interrupted()` is true, return what has been found."""


class Search(Protocol):
    """Hands out rounds, several at a time if asked, and keeps the best of what they find."""

    best: Plan
    method: Method  # of the round that found `best`
    lower_bound: float

    @property
    def optimal(self) -> bool:
        """No plan is less late than `best`."""

    @property
    def finished(self) -> bool:
        """It is optimal, and has done what it will about setups and completions."""

    def next_round(self, seconds_left: float) -> Round | None:
        """None when there is nothing to do, for now if rounds are out, else for good."""

    def take(self, finished: Round, outcome: Outcome | None) -> bool:
        """Whether the round found a better plan. `outcome` is None when its worker died."""


@dataclass(frozen=True, slots=True)
class SearchOptions:
    """How a search is to be run."""

    seed: int
    workers: int = 1
    repeatable: bool = False  # rounds spend work, not wall time
    rolling: bool = True  # more orders will come
    new_demand: bool = False  # the plan is the first answer since the orders changed
    live: bool = False  # it can be stopped at any moment, so it must bring results early


class Engine(Protocol):
    name: str
    dispatches_whole_jobs: bool
    hedges_and_keeps_turns: bool  # it takes hedged problems, and work that is IN_TURN if the hint is valid
    cannot_plan: frozenset[str]  # the fields of events, and "pin", that it refuses

    def answer(self, problem: Problem, hint: Plan, trigger: Trigger) -> Plan:
        """A valid plan at once, the same for the same arguments. Raises `NoRoom`."""

    def search(self, problem: Problem, plan: Plan, options: SearchOptions) -> Search | None:
        """A search for plans better than `plan`, or None if this engine has none."""
