"""Drives the search over the order in which trees enter a floor that serves first come, first served."""

import numpy as np

from nowait.planning.budget import Budget
from nowait.planning.kernels.paths import shortest_durations, tree_labels
from nowait.planning.kernels.rng import make_rng
from nowait.planning.objective import completions, typical_cost
from nowait.planning.params import TREES
from nowait.planning.problem import NONE, Plan, Problem, finals_by_order, is_fixed, make_table
from nowait.planning.sequencing.kernels import queueing
from nowait.planning.sequencing.kernels.permutation import STRETCH
from nowait.planning.sequencing.reordering import can_append, first_fronts, list_steps, make_layout

_BUCKETS_PER_OPERATION = 3


def can_queue(problem: Problem) -> bool:
    """Only where there is a choice of machines does one job overtake another."""
    operations = problem.operations
    overtakes = len(problem.options) > len(operations) and len(problem.edges) > 0
    return bool(overtakes and operations["tied"].mean() <= TREES.entry_most_ties and can_append(problem))


def requeue(problem: Problem, plan: Plan, budget: Budget, seed: int) -> Plan:
    """A fresh proposal, which may be later than `plan` and may break ties. The trees first enter as there."""
    layout = make_layout(problem, plan)
    search, rng = _make_search(problem, plan), make_rng(seed)
    late_orders = max(1, int(np.count_nonzero(completions(problem, plan) > problem.orders["due"])))
    first, last = (each * typical_cost(problem) * late_orders**0.5 for each in TREES.entry_temperatures)
    queueing.anneal_entries(problem, layout, search, rng, 0, 0.0)
    if len(search.sequence) > 1 and search.state["cost"][0] < np.inf:
        for progress, work in budget.slices():
            queueing.anneal_entries(problem, layout, search, rng, work, first * (last / first) ** progress)
    search.sequence[:] = search.best
    queueing.anneal_entries(problem, layout, search, rng, 0, 0.0)
    return layout.plan if search.state["cost"][0] < np.inf else plan


def _make_search(problem: Problem, plan: Plan) -> queueing.Queueing:
    operations, count, labels = problem.operations, len(problem.operations), tree_labels(problem)
    predecessors = np.bincount(problem.edges["successor"], minlength=count).astype(np.int32)
    leaves = np.flatnonzero((predecessors == 0) & ~is_fixed(problem))
    leaves = leaves[np.lexsort((plan.start[leaves], labels[leaves]))]
    first_leaves = np.flatnonzero(np.diff(labels[leaves], prepend=-1, append=count))
    sequence = np.argsort(plan.start[leaves[first_leaves[:-1]]], kind="stable")
    (finals, first_finals), machines = finals_by_order(problem), problem.shop.machines
    origin, words = operations["release"].min(), _BUCKETS_PER_OPERATION * count // 64 + 1
    empty = queueing.QueueState(
        fronts=first_fronts(problem, plan),
        ready=np.where(is_fixed(problem), plan.end, operations["release"]),
        predecessors=predecessors,
        behind=np.zeros(count, np.int32),
        buckets=np.full(64 * words, NONE, np.int32),
        filled=np.zeros(words, np.int64),
        entrance=np.zeros(1, queueing.ENTRANCE),
    )
    kept, trial = (queueing.QueueState(*(column.copy() for column in empty)) for _ in range(2))
    steps = list_steps(problem, np.arange(count))[0]
    has_setups = machines["setup_classes"][problem.options["machine"]] > 0
    return queueing.Queueing(
        steps=steps,
        quick=steps["plain"] & ~np.logical_or.reduceat(has_setups, operations["first_option"]),
        leaves=leaves,
        first_leaves=first_leaves,
        finals=finals,
        first_finals=first_finals,
        empty=empty,
        kept=kept,
        trial=trial,
        sequence=sequence,
        draft=sequence.copy(),
        stretches=np.zeros(4, STRETCH),
        state=make_table(
            queueing.STATE,
            1,
            origin=origin,
            bucket_shift=(int(plan.end.max() - origin) // len(empty.buckets)).bit_length(),
            softness=TREES.entry_softness * max(1.0, shortest_durations(problem).mean()),
            end_weight=TREES.end_weight,
            best_late=np.inf,
        ),
        best=sequence.copy(),
    )
