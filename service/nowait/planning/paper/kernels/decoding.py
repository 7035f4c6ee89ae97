"""Grouping-based first fit: the shared decoder, held to the machines that a chromosome names.

A chromosome is a sequence of no-wait groups, feeders first, and an option for each operation.
"""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.compiling import inlined, kernel
from nowait.planning.kernels.first_fit import Decoder, decode, make_decoder
from nowait.planning.kernels.shapes import lay_out
from nowait.planning.problem import Integers, Problem, empty_plan


class PaperDecoder(NamedTuple):
    """A decoder in which each no-wait group's first shape is the chromosome's, and room to lay that out."""

    first_fit: Decoder
    by_offset: Integers
    last_visit: Integers


def make_paper_decoder(problem: Problem) -> PaperDecoder:
    first_fit = make_decoder(problem, empty_plan(problem))
    sizes = problem.groups["end"] - problem.groups["first"]
    added = np.where(sizes > 1, sizes, 0)
    before = np.cumsum(added) - added
    # Each first shape is doubled, so that the listed ones all outlive the chromosomes written over it.
    firsts = np.repeat(first_fit.shapes["first_member"], added)
    copies = first_fit.members[firsts + np.arange(len(firsts)) - np.repeat(before, added)]
    first_fit = first_fit._replace(members=np.insert(first_fit.members, firsts, copies))
    first_fit.shapes["first_member"] += before
    first_fit.shapes["count"] += sizes > 1
    first_fit.rules["duration_charge"] = first_fit.rules["completion_weight"] = 0.0
    return PaperDecoder(
        first_fit, np.zeros(len(problem.operations), np.int64), np.zeros(len(problem.shop.machines), np.int64)
    )


def decode_by_earliest_finish(problem: Problem, decoder: PaperDecoder, sequence: Integers) -> float:
    """The weighted tardiness when each group takes the machines on which it finishes first."""
    decoder.first_fit.rules["keep_hinted"] = False
    return decode(problem, decoder.first_fit, sequence, np.inf)


@kernel
def decode_chromosome(
    problem: Problem, decoder: PaperDecoder, sequence: Integers, options: Integers
) -> float:
    """The weighted tardiness, or infinity if a calendar runs out. The decoder holds the plan.

    A group whose machines collide, or never have room, takes those that finish first, also in `options`.
    """
    first_fit = decoder.first_fit
    first_fit.rules[0].keep_hinted = True
    for index in range(len(options)):
        first_fit.hinted[index] = options[index]
    for index in sequence:
        first_fit.shapes[index].hinted = _lay_out_group(problem, decoder, index)
    late = decode(problem, first_fit, sequence, np.inf)
    if late < np.inf:
        for index in range(len(options)):
            options[index] = first_fit.plan.option[index]
    return late


@inlined
def _lay_out_group(problem: Problem, decoder: PaperDecoder, index: int) -> bool:
    first_fit, group = decoder.first_fit, problem.groups[index]
    first, size = first_fit.shapes[index].first_member, group.end - group.first
    if size == 1:
        return True
    shape = first_fit.members[first : first + size]
    for member in range(size):
        shape[member].option = first_fit.hinted[group.first + member]
    if lay_out(problem, group, shape, decoder.by_offset, decoder.last_visit):
        return True
    for member in range(size):
        shape[member] = first_fit.members[first + size + member]
    return False
