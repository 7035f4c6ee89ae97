"""One generation of the genetic algorithm. Every operator keeps the tree order, and stays in its segment."""

from typing import NamedTuple

from nowait.planning.kernels.compiling import inlined, kernel, step
from nowait.planning.kernels.references import by_reference
from nowait.planning.kernels.rng import below, uniform
from nowait.planning.paper.kernels.decoding import fitness
from nowait.planning.problem import Integers, Problem, Table
from nowait.planning.timetable.kernels.bookings import DecoderState

CROSSOVER = 0.6  # for each child
MUTATION = 0.01  # for each gene


class Coding(NamedTuple):
    """What all chromosomes share. A gene is a no-wait group, or an operation that is in none."""

    successors: Integers  # for each group, its successor: in a tree, the whole precedence relation
    level: Integers  # for each group. A sequence has one segment a level, the highest first
    edges: Integers  # the positions at which segments begin, and the end of the last
    marked: Table  # working memory: a flag for each group


class Population(NamedTuple):
    """One row for each individual."""

    sequences: Integers
    options: Integers
    late: Table


@kernel
def breed(
    timetable: DecoderState, coding: Coding, parents: Population, children: Population, rng: Table
) -> None:
    """Fill `children` with offspring, each with its tardiness."""
    state = by_reference(timetable)
    problem = state.problem
    for child in range(len(children.late)):
        mother = _tournament(parents, rng)
        sequence, options = children.sequences[child], children.options[child]
        _copy(parents.sequences[mother], sequence)
        _copy(parents.options[mother], options)
        children.late[child] = parents.late[mother]
        changed = uniform(rng) < CROSSOVER
        if changed:
            father = _tournament(parents, rng)
            _cross(problem, coding, sequence, options, parents, father, rng)
        changed |= _mutate_sequence(coding, sequence, rng)
        changed |= _mutate_machines(problem, options, rng)
        if changed:
            children.late[child] = fitness(state, sequence, options)


@inlined
def _copy(source: Integers, target: Integers) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inlined
def _tournament(population: Population, rng: Table) -> int:
    one, other = below(rng, len(population.late)), below(rng, len(population.late))
    return one if population.late[one] <= population.late[other] else other


@step
def _cross(
    problem: Problem,
    coding: Coding,
    sequence: Integers,
    options: Integers,
    parents: Population,
    father: int,
    rng: Table,
) -> None:
    """Between two cuts in each segment, the genes take the father's order and his machines."""
    for segment in range(len(coding.edges) - 1):
        begin, end = coding.edges[segment], coding.edges[segment + 1]
        one, other = begin + below(rng, end - begin), begin + below(rng, end - begin)
        position = min(one, other)
        for gene in sequence[position : max(one, other) + 1]:
            coding.marked[gene] = True
        for gene in parents.sequences[father][begin:end]:
            if coding.marked[gene]:
                coding.marked[gene], sequence[position] = False, gene
                position += 1
                for member in range(problem.groups[gene].first, problem.groups[gene].end):
                    options[member] = parents.options[father, member]


@step
def _mutate_sequence(coding: Coding, sequence: Integers, rng: Table) -> bool:
    """A mutated gene moves to any place in its segment between its last predecessor and its successor."""
    changed = False
    for segment in range(len(coding.edges) - 1):
        begin, end = coding.edges[segment], coding.edges[segment + 1]
        for position in range(begin, end):
            if uniform(rng) >= MUTATION:
                continue
            gene, low, high = sequence[position], position, position
            while low > begin and coding.successors[sequence[low - 1]] != gene:
                low -= 1
            while high + 1 < end and sequence[high + 1] != coding.successors[gene]:
                high += 1
            target = low + below(rng, high - low + 1)
            direction = 1 if target > position else -1
            for place in range(position, target, direction):
                sequence[place] = sequence[place + direction]
            sequence[target] = gene
            changed |= target != position
    return changed


@step
def _mutate_machines(problem: Problem, options: Integers, rng: Table) -> bool:
    """A mutated operation draws its machine anew."""
    changed = False
    for index in range(len(options)):
        if uniform(rng) < MUTATION:
            operation = problem.operations[index]
            drawn = operation.first_option + below(rng, operation.end_option - operation.first_option)
            changed |= drawn != options[index]
            options[index] = drawn
    return changed
