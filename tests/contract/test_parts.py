import pytest

from nowait.contract.parts import RECORD_BYTES, join, split
from nowait.contract.schedules import Revision

TIME = "2026-01-05T08:00:00Z"


def revision(operations, moved):
    rows = [
        {"order": "P1", "operation": f"ü{n}", "machine": "M", "start": TIME, "end": TIME, "state": "planned"}
        for n in range(operations)
    ]
    return Revision(
        workshop="default",
        revision=3,
        time=TIME,
        source="heuristic",
        events=["e1"],
        frozen_until=TIME,
        total_tardiness=0,
        weighted_tardiness=0,
        orders=[{"order": "P1", "due": TIME, "completion": TIME, "tardiness": 0}],
        operations=rows,
        moved=[{"order": "P1", "operation": f"ü{n}", "reason": "machine M is down"} for n in range(moved)],
    )


@pytest.mark.parametrize(
    ("operations", "moved", "repeats"), [(10, 1, True), (20_000, 5_000, True), (20_000, 20_000, False)]
)
def test_parts_fit_a_record_and_join_to_the_whole(operations, moved, repeats):
    whole = revision(operations, moved)
    records = split(whole, whole.to_json())
    parts = [Revision.model_validate_json(each) for each in records]
    assert max(map(len, records)) <= RECORD_BYTES
    assert [(part.part, part.parts) for part in parts] == [(n + 1, len(parts)) for n in range(len(parts))]
    assert all(part.moved == whole.moved for part in parts) == repeats
    assert join(parts) == whole


@pytest.mark.parametrize(("machines", "length"), [(0, 0), (2, 10), (3, 60_000), (60_000, 1), (70_000, 0)])
def test_queues_of_any_size_are_divided_and_join_in_their_order(machines, length):
    queues = {f"Machine ü{m}": [("P1", f"ü{(n + m) % 9973}") for n in range(length)] for m in range(machines)}
    whole = revision(8_000, 1).model_copy(update={"queues": queues})
    records = split(whole, whole.to_json())
    parts = [Revision.model_validate_json(each) for each in records]
    assert len(records) > 1 and max(map(len, records)) <= RECORD_BYTES
    assert sum(len(queue) for part in parts for queue in part.queues.values()) == machines * length
    assert join(parts).to_json() == whole.to_json()
