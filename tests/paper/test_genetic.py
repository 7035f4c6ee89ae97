import numpy as np
import pytest

from nowait.generator.recipe import HOUR, START
from nowait.planning.engine import NoRoom
from nowait.planning.kernels.rng import make_rng
from nowait.planning.objective import tardiness
from nowait.planning.paper.codings import by_component_level, one_segment
from nowait.planning.paper.genetic import (
    PAPER_EFFORT,
    Effort,
    affordable_effort,
    evolve,
    first_population,
    paper_timetable,
)
from nowait.planning.paper.kernels.breeding import Population, breed
from nowait.planning.paper.kernels.decoding import decode_chromosome
from nowait.planning.problem import (
    EDGE,
    MACHINE,
    NONE,
    OPENING,
    OPERATION,
    OPTION,
    ORDER,
    Shop,
    group_of_operations,
    make_problem,
    make_table,
)
from nowait.planning.validation import first_fault
from tests.paper.plants import generated_log, orders_log, request_of, step

CODINGS = [one_segment, by_component_level]
FIGURE_1 = {
    "Product1": [step("v8", "v9", d1=5, d2=4), step("v9", d3=5)],
    "Product2": [
        step("v1", "v2", d3=4),
        step("v2", "v3", d2=6),
        step("v3", "v6", True, d3=3),
        step("v4", "v5", d1=8, d2=5),
        step("v5", "v6", True, d1=9),
        step("v6", "v7", d4=4),
        step("v7", d1=3, d2=4),
    ],
}


def in_hours(draft, plan):
    return {
        operation.spec.id: (slot.machine, (slot.start - START) / HOUR, (slot.end - START) / HOUR)
        for operation, slot in draft.slots(plan)
    }


def decoded(orders, names, machines):
    draft = request_of(orders_log(**orders)).draft
    problem, index = draft.problem, {each.spec.id: at for at, each in enumerate(draft.operations)}
    options = problem.operations["first_option"].astype(np.int64)
    for name, machine in zip(names.split(), machines.split(), strict=True):
        options[index[name]] += list(draft.operations[index[name]].spec.machines).index(machine)
    groups = dict.fromkeys(group_of_operations(problem)[index[name]] for name in names.split())
    timetable = paper_timetable(problem)
    decode_chromosome(timetable.state, np.array(list(groups)), options)
    assert list(options) == list(timetable.plan().option)
    return in_hours(draft, timetable.plan())


def test_the_worked_example_decodes_as_in_the_paper():
    assert decoded(FIGURE_1, "v8 v9 v1 v2 v4 v5 v3 v6 v7", "d2 d3 d3 d2 d2 d1 d3 d4 d1") == {
        "v8": ("d2", 0, 4),
        "v9": ("d3", 4, 9),
        "v1": ("d3", 0, 4),
        "v2": ("d2", 4, 10),
        "v4": ("d2", 10, 15),
        "v5": ("d1", 15, 24),
        "v3": ("d3", 21, 24),
        "v6": ("d4", 24, 28),
        "v7": ("d1", 28, 31),
    }


def test_decoding_keeps_a_chromosomes_machines_however_slow():
    steps = [step("a", "b", True, fast=1, slow=9), step("b", "c", fast=1, slow=9), step("c", fast=1, slow=9)]
    assert decoded({"P": steps}, "a b c", "slow slow slow")["c"] == ("slow", 18, 27)


def test_siblings_on_one_machine_are_given_the_machines_that_finish_first():
    steps = [step("a", "c", True, x=1, y=5), step("b", "c", True, x=1, y=2), step("c", z=1)]
    assert decoded({"P": steps}, "a b c", "x x z") == {"a": ("x", 1, 2), "b": ("y", 0, 2), "c": ("z", 2, 3)}


def test_the_first_population_takes_the_longest_path_first_on_its_earliest_machine():
    orders = {"P": [step("short", x=2, y=4)], "Q": [step("first", "last", x=3), step("last", z=9)]}
    draft = request_of(orders_log(**orders)).draft
    plan = evolve(draft.problem, one_segment(draft.problem), Effort(5, 0), seed=0)
    assert in_hours(draft, plan) == {"first": ("x", 0, 3), "last": ("z", 3, 12), "short": ("y", 0, 4)}


def test_a_level_counts_the_assemblies_ahead():
    draft = request_of(orders_log(**FIGURE_1)).draft
    levels = by_component_level(draft.problem).level[group_of_operations(draft.problem)]
    deeper = {each.spec.id for each, level in zip(draft.operations, levels, strict=True) if level == 1}
    assert deeper == {"v1", "v2", "v4"}
    assert levels.max() == 1


@pytest.mark.parametrize("make_coding", CODINGS)
@pytest.mark.parametrize("seed", range(3))
def test_every_offspring_keeps_the_tree_order_and_decodes_to_a_valid_plan(make_coding, seed):
    log = generated_log("two-shift", seed, static=True, reports="none", no_wait=0.5, tightness=3)
    problem = request_of(log).problem
    coding, timetable, dice = make_coding(problem), paper_timetable(problem), make_rng(seed)
    parents = first_population(timetable, coding, 12, seed)
    founders = {tuple(sequence) for sequence in parents.sequences}
    assert len(founders) > 1
    for _ in range(30):
        children = Population(*map(np.empty_like, parents))
        breed(timetable.state, coding, parents, children, dice)
        parents = children
    for sequence, options, late in zip(*parents, strict=True):
        place, feeding = np.argsort(sequence), coding.successors != NONE
        assert sorted(sequence) == list(range(len(problem.groups)))
        assert tuple(sequence) not in founders
        assert (place[feeding] < place[coding.successors[feeding]]).all()
        assert (np.diff(coding.level[sequence]) <= 0).all()
        assert decode_chromosome(timetable.state, sequence, options) == late
        assert first_fault(problem, timetable.plan()) is None
        assert tardiness(problem, timetable.plan()) == late


@pytest.mark.parametrize("make_coding", CODINGS)
def test_generations_improve_on_the_first_population(make_coding):
    problem = request_of(generated_log("experiment-1", static=True, operations=100, tightness=3)).problem
    first, last = (evolve(problem, make_coding(problem), each, 0) for each in (Effort(100, 0), PAPER_EFFORT))
    assert tardiness(problem, last) < tardiness(problem, first)


def one_machine(count, openings=()):
    machines, at = make_table(MACHINE, 1, end_opening=len(openings)), np.arange(count)
    return make_problem(
        make_table(ORDER, 1, weight=1),
        make_table(OPERATION, count, first_option=at, end_option=at + 1, safe_option=at, pausable=True),
        make_table(OPTION, count, duration=10),
        make_table(EDGE, 0),
        Shop(machines, np.array(list(openings), OPENING), np.zeros(0, np.int64)),
    )


def test_a_calendar_that_runs_out_is_reported():
    problem = one_machine(2, openings=[(0, 15, 0)])
    with pytest.raises(NoRoom):
        evolve(problem, one_segment(problem), PAPER_EFFORT, seed=0)


def test_only_a_very_large_problem_gets_less_than_the_papers_effort():
    assert affordable_effort(one_machine(700)) == PAPER_EFFORT == (100, 200)
    assert affordable_effort(one_machine(100_000)) == (1, 0)
