"""Books a task where it is, with the setups that this changes."""

from nowait.planning.kernels.compiling import int64
from nowait.planning.kernels.subroutines import subroutine
from nowait.planning.problem import NONE
from nowait.planning.timetable.kernels.bookings import DecoderState, occupy
from nowait.planning.timetable.kernels.setters import place_setup, release_setup


@subroutine
def book(state: DecoderState, index: int, sign: int) -> bool:
    """With a `sign` of 1, or lift it with -1. Who lifts a leader must also lift its riders."""
    ahead, number = (
        occupy(state, index, sign),
        int64(state.problem.options[state.tasks[index].option].machine),
    )
    if ahead == NONE or not state.problem.shop.machines[number].end_need or state.control[0].is_restoring:
        return True
    behind = ahead + 1 + (sign > 0)
    following = int64(state.bookings.slots[behind].task)
    release_setup(state, index)
    if following != NONE:
        release_setup(state, following)
    if sign > 0:
        place_setup(state, number, ahead + 1)
    if following != NONE:
        place_setup(state, number, behind)
    return True
