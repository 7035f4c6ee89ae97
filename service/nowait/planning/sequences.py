"""What a plan has on each machine in turn, with the setups between, and the machines' own clocks."""

import numpy as np

from nowait.planning.problem import Integers, Mask, Plan, Shop, Table


def machine_sequences(shop: Shop, plan: Plan, chosen: Table) -> tuple[Integers, Mask, Integers]:
    """The work that has a machine to itself, by machine and start; which of it is first; and its setups.

    One member stands for a whole load.
    """
    lane = np.lexsort((plan.start, chosen["machine"]))
    lane = lane[((chosen["duration"] > 0) & ~shop.machines["shared"][chosen["machine"]])[lane]]
    if len(lane) and shop.machines["batch"].any():
        joins = (np.diff(chosen["machine"][lane]) == 0) & (np.diff(plan.start[lane]) == 0)
        lane = lane[np.append(True, ~joins | (shop.machines["batch"][chosen["machine"][lane[1:]]] == 0))]
    machine, family = chosen["machine"][lane], chosen["family"][lane]
    is_first = np.ones(len(lane), np.bool_)
    is_first[1:] = machine[1:] != machine[:-1]
    if not len(shop.setups):
        return lane, is_first, np.zeros(len(lane), np.int64)
    state = shop.machines[machine]
    setups = setup_times(shop, machine, np.where(is_first, state["family"], np.roll(family, 1)), family)
    return lane, is_first, setups - state["setup_done"] * (is_first & (family == state["next_family"]))


def open_clock(shop: Shop, machine: Integers, *moments: Integers) -> Integers:
    """Each row of moments on the machines' own clocks, which run only while their machines are open."""
    readings = np.array(moments)
    if not len(shop.openings):
        return readings
    first, end = shop.machines["first_opening"][machine], shop.machines["end_opening"][machine]
    if len(here := np.flatnonzero(first != end)):
        moment, latest, last = readings[:, here], first[here].astype(np.int64), end[here] - 1
        starts = shop.openings["start"]
        for bit in reversed(range(int((last - latest).max()).bit_length())):  # all binary searches at once
            tried = np.minimum(latest + (1 << bit), last)
            latest = np.where(starts[tried] <= moment, tried, latest)
        inside = np.maximum(np.minimum(moment, shop.openings["end"][latest]) - starts[latest], 0)
        readings[:, here] = shop.openings["open_before"][latest] + inside
    return readings


def setup_times(shop: Shop, machine: Integers, before: Integers, after: Integers) -> Integers:
    classes, first = shop.machines["setup_classes"][machine], shop.machines["first_setup"][machine]
    needed = (classes > 0) & ((before != after) | (before < classes - 1))
    cell = first + np.minimum(before, classes - 1) * classes + np.minimum(after, classes - 1)
    seconds = np.zeros(len(needed), np.int64)
    seconds[needed] = shop.setups[cell[needed]]
    return seconds
