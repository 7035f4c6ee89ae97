"""Setups in a CP-SAT model: a circuit through each machine's visits, since only the last one counts."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nowait.planning.cpsat.canvas import Canvas, Literal, TooLarge, Value
from nowait.planning.cpsat.neighbourhoods import Neighbourhood
from nowait.planning.problem import NONE, Shop
from nowait.planning.sequences import setup_times

_MOST_ARCS = 40_000
_MOST_STOPS = 2_000


class Visit(NamedTuple):
    """An operation that may be on a machine, with its times on that machine's clock."""

    operation: int
    present: Literal
    start: Value
    length: Value
    end: Value
    family: int


class Lane(NamedTuple):
    """The visits of one machine."""

    depot: Visit  # how the machine is left by the work before
    visits: list[Visit]
    planned: list[Visit]  # those that the plan in hand has on this machine, in its order
    kept: list[Visit]  # those of them that must stay in that order
    is_first: bool  # no work of the problem comes before the depot


class Arc(NamedTuple):
    """One operation may follow another, or what its machine did before."""

    before: int
    after: int
    follows: Literal
    seconds: int  # of the setup between, in model time


class Setups:
    def __init__(self, canvas: Canvas, shop: Shop, area: Neighbourhood) -> None:
        self._canvas, self._shop, self._area = canvas, shop, area
        self._arcs = 0

    def add(self, machine: int, lane: Lane) -> list[Arc]:
        stops, model, found = [lane.depot, *lane.visits], self._canvas.model, list[Arc]()
        if not (setups := self._between(machine, stops)):
            return [Arc(NONE, each.operation, False, 0) for each in lane.visits]
        if lane.is_first:
            setups[0] = self._less_what_is_done(machine, stops, setups[0])
        planned = set(_steps(lane.depot, lane.planned))
        arcs = [(n, n, ~stop.present) for n, stop in enumerate(stops) if not isinstance(stop.present, int)]
        for tail, head in self._possible_arcs(stops, dict(_steps(lane.depot, lane.kept))):
            before, after = stops[tail], stops[head]
            follows = self._canvas.variable(0, 1, int((before.operation, after.operation) in planned))
            arcs.append((tail, head, follows))
            if head:
                model.add(before.end + setups[tail][head] <= after.start).only_enforce_if(follows)
                found.append(Arc(before.operation, after.operation, follows, setups[tail][head]))
            elif not tail:
                for visit in lane.visits:
                    model.add(visit.present == 0).only_enforce_if(follows)
        model.add_circuit(arcs)
        return found

    def _between(self, machine: int, stops: list[Visit]) -> list[list[int]]:
        """The setup from each stop to each other. Empty when all are zero."""
        families, kinds = np.unique([stop.family for stop in stops], return_inverse=True)
        if len(families) > _MOST_STOPS:
            raise TooLarge
        pairs = np.repeat(families, len(families)), np.tile(families, len(families))
        square = setup_times(self._shop, np.full(len(families) ** 2, machine), *pairs) // self._canvas.unit
        if not square.any():
            return []
        if len(stops) > _MOST_STOPS:
            raise TooLarge
        rows = square.reshape(len(families), -1)[:, kinds].tolist()
        return [rows[kind] for kind in kinds]

    def _less_what_is_done(self, machine: int, stops: list[Visit], setups: list[int]) -> list[int]:
        seconds, family = self._shop.machines[["setup_done", "next_family"]][machine].item()
        done = seconds // self._canvas.unit
        return [
            max(0, setup - done * (stop.family == family)) for stop, setup in zip(stops, setups, strict=True)
        ]

    def _possible_arcs(self, stops: list[Visit], kept_next: dict[int, int]) -> Iterator[tuple[int, int]]:
        for tail, (one, *_) in enumerate(stops):
            for head, (other, *_) in enumerate(stops):
                if one in kept_next and other in kept_next and kept_next[one] != other:
                    continue
                if head and tail and (head == tail or self._area.earliest[one] >= self._area.latest[other]):
                    continue
                self._arcs += 1
                if self._arcs > _MOST_ARCS:
                    raise TooLarge
                yield tail, head


def _steps(depot: Visit, visits: list[Visit]) -> Iterator[tuple[int, int]]:
    return pairwise(visit.operation for visit in (depot, *visits, depot))
