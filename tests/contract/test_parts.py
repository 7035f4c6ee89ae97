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
