"""From gathered rows to events. What the contract refuses is put back on the sheet's row and column."""

import re
from typing import Any

from nowait.contract.events import OrderPlaced
from nowait.contract.fields import read_name
from nowait.contract.records import build_event
from nowait.contract.refusal import Refusal, quoted
from nowait.sheets.drafts import OperationDraft, OrderDraft
from nowait.sheets.findings import Findings, MissingSetting
from nowait.sheets.headers import Header

_PLACE = re.compile(r"operations\[(\d+)\]\.(\w+)[^:]*: (.*)", re.DOTALL)
_RECHECKED_OPERATIONS = 200_000  # bounds the work of finding one more fault in a huge order
ASK_FOR_TIME = "say when the orders arrive with --time, such as --time now or --time '2026-01-05 08:00'"


def build_order(
    name: str, draft: OrderDraft, header: Header, arrival: int | None, findings: Findings
) -> OrderPlaced | None:
    """The order's event. Bad cells get stand-ins, so that the order's other faults are found as well."""
    columns = header.columns
    if not draft.operations:
        findings.fault(draft.row, columns["operation"].label, f"order {quoted(name)} has no operations")
        return None
    if "due" not in draft.given:
        findings.fault(draft.row, columns["due"].label, f"is empty in every row of order {quoted(name)}")
    if "arrival" in columns and "arrival" not in draft.given and arrival is None:
        findings.fault(draft.row, columns["arrival"].label, MissingSetting(f"is empty; {ASK_FOR_TIME}"))
    values = {field: given.value for field, given in draft.given.items() if given.value is not None}
    operations = _operations(draft, chained="next" not in columns)
    if not (_is_name(name) and all(map(_is_name, draft.operations))):
        return None
    fields = {"type": "order.placed", "order": name, "time": values.pop("arrival", arrival or 0), "due": 0}
    for _ in range(1 + _RECHECKED_OPERATIONS // len(operations)):
        try:
            event = build_event(fields | values | {"operations": operations})
        except Refusal as refusal:
            if not _report_and_cut(refusal.reason, draft, operations, header, findings):
                break
        else:
            assert isinstance(event, OrderPlaced)
            return event
    return None


def _is_name(text: str) -> bool:
    try:
        return bool(read_name(text))
    except ValueError:
        return False


def _operations(draft: OrderDraft, *, chained: bool) -> list[dict[str, Any]]:
    names = list(draft.operations)
    operations = [_operation(name, operation) for name, operation in draft.operations.items()]
    for operation, following in zip(operations, [*names[1:], None], strict=True):
        if chained:
            operation["next"] = following
        elif (named := operation.get("next")) and named not in draft.operations:
            # Exports write whole numbers as 20.0 in a column that has gaps.
            whole = re.sub(r"[.,]0+$", "", named)
            operation["next"] = whole if whole in draft.operations else named
    return operations


def _operation(name: str, draft: OperationDraft) -> dict[str, Any]:
    fields = {field.replace(" ", "_"): given.value for field, given in draft.given.items()}
    if "next" in fields and fields["next"] is None:
        fields.pop("no_wait", None)
    machines = {machine: given.value or 0 for machine, given in draft.durations.items() if _is_name(machine)}
    return {"id": name, "machines": machines or {"?": 0}, **fields}


def _report_and_cut(
    reason: str, draft: OrderDraft, operations: list[dict[str, Any]], header: Header, findings: Findings
) -> bool:
    """Report a refusal, and cut the edge at fault. False if no edge is at fault."""
    if not (match := _PLACE.fullmatch(reason)):
        findings.fault(draft.row, header.columns["order"].label, reason)
        return False
    operation = operations[int(match[1])]
    field = {"id": "operation", "machines": "machine"}.get(match[2], match[2].replace("_", " "))
    source = draft.operations[operation["id"]]
    row = source.given[field].row if field in source.given else source.row
    cause = match[3]
    if field == "no wait":
        cause += "; mark the operation before the join, not the one after it"
    findings.fault(row, header.columns[field].label, cause)
    operation.update(next=None, no_wait=False)
    return field in ("next", "no wait")
