"""Sets the simulated floor up to be played in steps, by a foreman with a rule or by operators with lists."""

import numpy as np

from nowait.planning.problem import NEVER, NONE, Integers, Problem, make_table
from nowait.planning.simulation.kernels import rules, state
from nowait.planning.simulation.kernels.state import Policy, Simulation
from nowait.planning.simulation.kernels.stepping import take_step
from nowait.planning.simulation.simulator import Simulator


class SteppedSimulator(Simulator):
    """Nothing has begun at first. The caller owns `floor` and `draws` between steps."""

    def __init__(self, problem: Problem, now: int) -> None:
        super().__init__(problem, now)
        # Work that waits for a faster machine goes elsewhere when that one closes.
        changes = np.union1d(self.layout.changes, problem.shop.openings["end"])
        self.layout = self.layout._replace(changes=changes)
        tasks, stations = self.floor.tasks, self.floor.stations
        tasks["option"], tasks["start"], tasks["end"] = NONE, NEVER, NEVER
        stations["family"], stations["idle_since"] = problem.shop.machines["family"], now

    def by_foreman(
        self,
        rule: int,
        batching: int = rules.NO_BATCHING,
        slower: float = np.inf,
        *,
        seeks_earliest_end: bool = False,
        learns: bool = False,
    ) -> Policy:
        """See `state.CONDUCT`."""
        conduct = make_table(
            state.CONDUCT,
            1,
            style=state.FOREMAN,
            slower=slower,
            seeks_earliest_end=seeks_earliest_end,
            learns=learns,
        )
        return self.policy(rule, batching=batching)._replace(conduct=conduct)

    def from_lists(self, style: int) -> Policy:
        """Nothing is listed yet. The caller opens offers, and gives them ranks, entries and picks."""
        policy = self.policy(rules.FIRST_COME_FIRST_SERVED)
        policy.rule["ranks_until"], policy.offers["is_open"] = NEVER, False
        entries = make_table(state.ENTRY, len(self.problem.options))
        return policy._replace(conduct=make_table(state.CONDUCT, 1, style=style), entries=entries)

    def step(self, policy: Policy, running: Integers, now: int, until: int) -> int:
        """See `take_step`."""
        run = Simulation(self.problem, self.layout, policy, self.draws, self.floor)
        return take_step(run, running, now, until)
