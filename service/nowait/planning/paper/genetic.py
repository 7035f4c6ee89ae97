"""The paper's genetic algorithm: its first population, its parameters, and the loop over generations."""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.paths import paths_to_root, shortest_durations
from nowait.planning.kernels.rng import make_rng
from nowait.planning.paper.codings import genes
from nowait.planning.paper.kernels.breeding import Coding, Population, breed
from nowait.planning.paper.kernels.decoding import decode_chromosome
from nowait.planning.problem import NONE, Plan, Problem, empty_plan
from nowait.planning.timetable.timetable import Timetable


class Effort(NamedTuple):
    population: int
    generations: int


PAPER_EFFORT = Effort(population=100, generations=200)
_MOST_WORK = 300_000_000  # for one answer, in placings of an operation
_STEPS_PER_PLACING = 50  # along a lane or a sequence


def affordable_effort(problem: Problem) -> Effort:
    """The paper's, unless that would keep the floor waiting too long."""
    choices = problem.operations["end_option"] - problem.operations["first_option"]
    lanes = np.bincount(problem.options["machine"], weights=np.repeat(1 / choices, choices))
    count = len(problem.operations)
    steps = float(lanes @ lanes) + count**2 / 200  # finding gaps, and moving mutated genes
    individuals = int(_MOST_WORK / (count + steps / _STEPS_PER_PLACING))
    population = min(PAPER_EFFORT.population, max(1, individuals))
    return Effort(population, min(PAPER_EFFORT.generations, max(0, individuals // population - 1)))


def paper_timetable(problem: Problem) -> Timetable:
    """It chooses by earliest finish alone."""
    return Timetable(problem, empty_plan(problem), duration_charge=0)


def evolve(problem: Problem, coding: Coding, effort: Effort, seed: int) -> Plan:
    """The plan of the fittest individual. Raises `NoRoom`."""
    timetable, rng = paper_timetable(problem), make_rng(seed)
    parents = first_population(timetable, coding, effort.population, seed)
    children = Population(parents.sequences.copy(), parents.options.copy(), parents.late.copy())
    for _ in range(effort.generations):
        if parents.late.min() == 0:  # no later generation could replace this individual
            break
        breed(timetable.state, coding, parents, children, rng)
        parents = _survivors(parents, children)
    best = parents.late.argmin()
    decode_chromosome(timetable.state, parents.sequences[best], parents.options[best])
    return timetable.plan()


def _survivors(parents: Population, children: Population) -> Population:
    """The fitter half of both. Replacing the parents outright lets mutation undo nearly every gain."""
    both = Population(*(np.concatenate(pair) for pair in zip(children, parents, strict=True)))
    fittest = np.argsort(both.late, kind="stable")[: len(parents.late)]
    return Population(both.sequences[fittest], both.options[fittest], both.late[fittest])


def first_population(timetable: Timetable, coding: Coding, size: int, seed: int) -> Population:
    """Longest upward path first, on durations drawn for each individual; machines by earliest finish."""
    problem = timetable.problem
    random, free = np.random.default_rng(seed), genes(problem)
    shortest = shortest_durations(problem)
    longest = np.maximum.reduceat(problem.options["duration"], problem.operations["first_option"])
    roots = problem.groups["end"][free] - 1
    population = Population(
        np.empty((size, len(free)), np.int64), np.empty((size, len(shortest)), np.int64), np.empty(size)
    )
    for individual in range(size):
        durations = random.integers(shortest, longest, endpoint=True)
        upward = (paths_to_root(problem, durations)[0] + durations)[roots]
        sequence = free[np.lexsort((-upward, -coding.level[free]))]
        timetable.tasks["hinted"] = NONE
        population.sequences[individual] = sequence
        population.options[individual] = timetable.decode_groups(sequence).option
        population.late[individual] = round(timetable.control["late"][0], 3)
    return population
