"""Grouping-based first fit: the shared decoder, held to the machines that a chromosome names.

A chromosome is a sequence of no-wait groups, feeders first, and an option for each operation.
"""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.compiling import inlined, kernel
from nowait.planning.kernels.first_fit import Board, decode, make_board
from nowait.planning.kernels.shapes import lay_out
from nowait.planning.problem import Integers, Problem, empty_plan


class Decoder(NamedTuple):
    """A board on which each no-wait group's first shape is the chromosome's, and room to lay that out."""

    board: Board
    by_offset: Integers
    last_visit: Integers


def make_decoder(problem: Problem) -> Decoder:
    board = make_board(problem, empty_plan(problem))
    sizes = problem.groups["end"] - problem.groups["first"]
    added = np.where(sizes > 1, sizes, 0)
    before = np.cumsum(added) - added
    # Each first shape is doubled, so that the listed ones all outlive the chromosomes written over it.
    firsts = np.repeat(board.shapes["first_member"], added)
    copies = board.members[firsts + np.arange(len(firsts)) - np.repeat(before, added)]
    board = board._replace(members=np.insert(board.members, firsts, copies))
    board.shapes["first_member"] += before
    board.shapes["count"] += sizes > 1
    board.rules["duration_charge"] = board.rules["completion_weight"] = 0.0
    return Decoder(
        board, np.zeros(len(problem.operations), np.int64), np.zeros(len(problem.shop.machines), np.int64)
    )


def decode_by_earliest_finish(problem: Problem, decoder: Decoder, sequence: Integers) -> float:
    """The weighted tardiness when each group takes the machines on which it finishes first."""
    decoder.board.rules["keep_hinted"] = False
    return decode(problem, decoder.board, sequence, np.inf)


@kernel
def decode_chromosome(problem: Problem, decoder: Decoder, sequence: Integers, options: Integers) -> float:
    """The weighted tardiness, or infinity if a calendar runs out. The board holds the plan.

    A group whose machines collide, or never have room, takes those that finish first, also in `options`.
    """
    board = decoder.board
    board.rules[0].keep_hinted = True
    for index in range(len(options)):
        board.hinted[index] = options[index]
    for index in sequence:
        board.shapes[index].hinted = _lay_out_group(problem, decoder, index)
    late = decode(problem, board, sequence, np.inf)
    if late < np.inf:
        for index in range(len(options)):
            options[index] = board.plan.option[index]
    return late


@inlined
def _lay_out_group(problem: Problem, decoder: Decoder, index: int) -> bool:
    board, group = decoder.board, problem.groups[index]
    first, size = board.shapes[index].first_member, group.end - group.first
    if size == 1:
        return True
    shape = board.members[first : first + size]
    for member in range(size):
        shape[member].option = board.hinted[group.first + member]
    if lay_out(problem, group, shape, decoder.by_offset, decoder.last_visit):
        return True
    for member in range(size):
        shape[member] = board.members[first + size + member]
    return False
