"""Drives the search over one order of whole trees: it lists the trees, and cools the search over a budget."""

import numpy as np

from nowait.planning.budget import Budget
from nowait.planning.kernels.paths import tree_labels
from nowait.planning.kernels.rng import make_rng
from nowait.planning.kernels.shapes import MEMBER, list_shapes
from nowait.planning.objective import typical_cost
from nowait.planning.params import TREES
from nowait.planning.problem import (
    NEVER,
    Integers,
    Plan,
    Problem,
    Table,
    copy_of,
    group_of_operations,
    is_fixed,
    make_table,
)
from nowait.planning.sequencing.kernels import permutation
from nowait.planning.sequencing.kernels.appending import FRONT, STEP, Layout
from nowait.planning.sequencing.kernels.network import ARC
from nowait.planning.sequencing.kernels.sliding import PLACED, RANGE, Slider, list_collisions

_FEWEST_TREES = 4
_MOST_FRONTS = 1_000_000  # trees times machines
_MOST_SLID_GROUPS, _MOST_SLID_MEMBERS = 300, 6000


def can_append(problem: Problem) -> bool:
    trees = len(np.unique(tree_labels(problem)[~is_fixed(problem)]))
    return trees >= _FEWEST_TREES and trees * len(problem.shop.machines) <= _MOST_FRONTS


def can_slide(problem: Problem) -> bool:
    """Sliding lists every pair of shapes, so there must be few."""
    free = ~is_fixed(problem)
    if np.count_nonzero(free & ~problem.operations["tied"]) > _MOST_SLID_GROUPS or not can_append(problem):
        return False
    sizes = problem.groups["end"] - problem.groups["first"]
    members = list_shapes(problem)[0]["count"] @ sizes + len(problem.options)
    return bool(problem.operations["tied"].any() and members <= _MOST_SLID_MEMBERS)


def reorder(problem: Problem, plan: Plan, budget: Budget, seed: int, uphill: float) -> Plan:
    """A fresh proposal, which may be later than `plan`. The search begins with the trees in its order.

    At first it makes the share `uphill` of its moves although they add tardiness.
    """
    (layout, search), rng = prepare(problem, plan, slides=False), make_rng(seed)
    search.state["temperature"] = TREES.first_heat * uphill * typical_cost(problem)
    for progress, work in budget.slices():
        share = uphill / TREES.cooling**progress if progress < 1 - TREES.quench else 0.0
        permutation.anneal_permutation(problem, layout, search, rng, work, share)
    search.sequence[:], search.state["cost"] = search.best, np.inf
    permutation.anneal_permutation(problem, layout, search, rng, 0, 0.0)
    return layout.plan if search.state["cost"][0] < np.inf else plan


def prepare(problem: Problem, plan: Plan, *, slides: bool) -> tuple[Layout, permutation.Permutation]:
    """The trees in the order of `plan`."""
    layout = make_layout(problem, plan)
    layout = _with_single_shapes(problem, layout) if slides else layout
    return layout, _make_search(problem, layout, plan, slides)


def make_layout(problem: Problem, plan: Plan) -> Layout:
    placed = copy_of(plan)
    placed.option[:] = problem.operations["first_option"]
    return Layout(*list_shapes(problem), placed)


def first_fronts(problem: Problem, plan: Plan) -> Table:
    """Each machine is taken to be free only after its fixed work."""
    machines, fixed = problem.shop.machines, np.flatnonzero(is_fixed(problem) & (plan.start < plan.end))
    fronts = make_table(FRONT, len(machines), free=machines["ready"], family=machines["family"])
    fixed = fixed[np.argsort(plan.end[fixed], kind="stable")]
    chosen = problem.options[plan.option[fixed]]
    fronts["free"][chosen["machine"]], fronts["family"][chosen["machine"]] = plan.end[fixed], chosen["family"]
    return fronts


def _with_single_shapes(problem: Problem, layout: Layout) -> Layout:
    """Each option of an operation that is in no group becomes a shape too."""
    shapes, first = layout.shapes.copy(), problem.operations[problem.groups["first"]]
    alone = problem.groups["end"] - problem.groups["first"] == 1
    shapes["first_member"][alone] = len(layout.members) + first["first_option"][alone]
    shapes["count"][alone] = (first["end_option"] - first["first_option"])[alone]
    singles = make_table(MEMBER, len(problem.options), option=np.arange(len(problem.options)))
    return layout._replace(shapes=shapes, members=np.concatenate([layout.members, singles], dtype=MEMBER))


def _make_slider(problem: Problem, layout: Layout, counts: Integers) -> Slider:
    """For so many shapes of each group."""
    group = np.repeat(np.arange(len(counts)), counts)
    size = (problem.groups["end"] - problem.groups["first"])[group]
    first = layout.shapes["first_member"][group] + size * (
        np.arange(len(group)) - np.searchsorted(group, group)
    )
    members = np.repeat(first - np.cumsum(size) + size, size) + np.arange(size.sum())
    visits = np.bincount(problem.options["machine"][layout.members["option"][members]])
    slider = Slider(
        first_ranges=np.zeros((len(group), len(group) + 1), np.uint32),
        ranges=np.zeros(int(visits @ visits), RANGE),
        placed=np.zeros(np.count_nonzero(counts), PLACED),
        height=np.zeros(1, np.int64),
    )
    list_collisions(problem, layout.members, np.stack([first, first + size], axis=1), slider)
    return slider


def _make_search(problem: Problem, layout: Layout, plan: Plan, slides: bool) -> permutation.Permutation:
    labels, machines = tree_labels(problem), problem.shop.machines
    listed = np.flatnonzero(~is_fixed(problem))
    listed = listed[np.argsort(labels[listed], kind="stable")]
    steps, arcs = list_steps(problem, listed)
    counts = layout.shapes["count"] * ~is_fixed(problem)[problem.groups["first"]] * slides
    slider = _make_slider(problem, layout, counts)
    if slides:
        steps["first_shape"] = (np.cumsum(counts) - counts)[steps["group"]]
        steps["rigid"], steps["simple"] = True, False
    trees = _list_trees(problem, steps, np.flatnonzero(np.diff(labels[listed], prepend=-1)))
    ends = np.maximum.reduceat(plan.end[listed], trees["first_step"])
    sequence = np.argsort(ends, kind="stable")
    fronts = np.zeros((len(trees) + 2, len(machines)), FRONT)
    fronts[:] = first_fronts(problem, plan)
    last_trees = np.zeros(len(problem.orders), np.int64)
    last_trees[trees["order"]] = np.arange(len(trees))
    return permutation.Permutation(
        trees=trees,
        steps=steps,
        arcs=arcs,
        slider=slider,
        sequence=sequence,
        draft=sequence.copy(),
        stretches=np.zeros(4, permutation.STRETCH),
        fronts=fronts,
        ends=np.zeros(len(steps), np.int64),
        slopes=np.zeros(len(trees) + 1),
        last_trees=last_trees,
        state=make_table(
            permutation.STATE,
            1,
            sample=len(np.unique(problem.options["machine"])),
            hottest=TREES.hottest * typical_cost(problem),
            cost=np.inf,
            best_late=np.inf,
        ),
        best=sequence.copy(),
    )


def list_steps(problem: Problem, listed: Integers) -> tuple[Table, Table]:
    operations, options, machines = problem.operations, problem.options, problem.shop.machines
    entering = problem.edges[problem.edges["max_lag"] == NEVER]
    entering = entering[np.argsort(entering["successor"], kind="stable")]
    hindered = machines["first_opening"] != machines["end_opening"]
    hindered_option = hindered[options["machine"]] | (options["duration"] == 0)
    group, rows = group_of_operations(problem)[listed], operations[listed]
    plain = ~np.logical_or.reduceat(hindered_option, operations["first_option"][problem.groups["first"]])[
        group
    ]
    size, first = (problem.groups["end"] - problem.groups["first"])[group], options[rows["first_option"]]
    no_choice = rows["end_option"] - rows["first_option"] == 1
    steps = make_table(
        STEP,
        len(listed),
        release=rows["release"],
        duration=first["duration"],
        machine=first["machine"],
        operation=listed,
        group=group,
        first_in=np.searchsorted(entering["successor"], listed),
        end_in=np.searchsorted(entering["successor"], listed, "right"),
        size=size,
        rigid=size > 1,
        plain=plain,
        simple=plain & (size == 1) & no_choice & (machines["setup_classes"][first["machine"]] == 0),
    )
    return steps, make_table(ARC, len(entering), lag=entering["min_lag"], node=entering["predecessor"])


def _list_trees(problem: Problem, steps: Table, firsts: Integers) -> Table:
    """`firsts` are their first steps."""
    rows = problem.operations[steps["operation"]]
    order, ends = rows["order"][firsts], np.append(firsts[1:], len(steps))
    orders = problem.orders[order]
    efforts = np.where(steps["simple"], 1, 1 + rows["end_option"] - rows["first_option"])
    siblings = np.bincount(order)[order]
    return make_table(
        permutation.TREE,
        len(firsts),
        first_step=firsts,
        end_step=ends,
        groups=np.add.reduceat(~rows["tied"], firsts, dtype=np.int64),
        order=order,
        due=np.maximum(orders["due"], orders["settled_end"]),
        end_weight=orders["weight"]
        * (TREES.end_weight + TREES.mean_end_weight * (1 - 1 / siblings))
        / siblings,
        effort=1 + np.add.reduceat(efforts, firsts),
    )
