"""The forms in which `nowait quote` takes its order."""

import os
from dataclasses import replace
from zoneinfo import ZoneInfo

from nowait.cli import advising
from nowait.cli.sheet_input import SheetFlags, load_sheet, settings_of, source_name
from nowait.cli.terminal import errors, fail, printable
from nowait.contract import limits
from nowait.contract.advice import NO_DUE_DATE, read_quote_request
from nowait.contract.events import EVENT_TYPES, OrderPlaced
from nowait.contract.records import read_object
from nowait.contract.refusal import Refusal, quoted, suggestion
from nowait.contract.times import format_time
from nowait.offline.logs import STANDARD_STREAM, Log, numbered_lines, read_bytes
from nowait.sheets.formats import is_sheet
from nowait.sheets.undated import is_undated

_OTHER_TYPES = [kind for kind, model in EVENT_TYPES.items() if model is not OrderPlaced]


def names_an_order(argument: str) -> bool:
    return not (argument == STANDARD_STREAM or _is_file(argument) or _is_json(argument))


def _is_file(argument: str) -> bool:
    # Unlike `Path`, `os.path` takes text that is too long for a file's name.
    return os.path.exists(argument) and not os.path.isdir(argument)  # noqa: PTH110, PTH112


def _is_json(argument: str) -> bool:
    return argument.lstrip().startswith(("{", "["))


def repeat_of(log: Log, name: str, workshop: str | None, now: int) -> OrderPlaced:
    """The same work once more, placed and released now, and allowed as long as the original was.

    Its material comes as long after its release, too.
    """
    known = advising.placements(log, workshop and advising.choose_workshop(log, workshop))
    if all(placed.order != name for placed in known):
        nearest = suggestion(name, (placed.order for placed in known))
        fail(f"{quoted(name)} is neither a file nor an order of the log{nearest}")
    chosen = advising.choose_workshop(log, workshop, name)
    original = [placed for placed in known if (placed.workshop, placed.order) == (chosen, name)][-1]
    released = original.time if original.release is None else original.release
    allowed = original.due - released
    due = min(now + allowed, NO_DUE_DATE) if allowed > 0 else NO_DUE_DATE
    label = f"a repeat of {name}"[: limits.NAME_CHARACTERS]
    operations = tuple(
        spec
        if spec.release is None
        else spec.model_copy(update={"release": now + max(0, spec.release - released)})
        for spec in original.operations
    )
    fields = {"order": label, "time": now, "release": None, "due": due, "operations": operations}
    return original.model_copy(update=fields)


def read_orders(argument: str, now: int, timezone: ZoneInfo | None, flags: SheetFlags) -> list[OrderPlaced]:
    """From a file, standard input or JSON text. Any fault ends the command."""
    if _is_json(argument) and not _is_file(argument):
        return _read_events(os.fsencode(argument), "ORDER", now, timezone)
    data, name = read_bytes(argument), source_name(argument)
    settings = replace(settings_of(flags, timezone), arrival=format_time(now))
    if is_sheet(data, settings):
        orders = advising.placements(load_sheet((name, data), settings, flags))
        return [
            each.model_copy(update={"due": NO_DUE_DATE}) if is_undated(each.meta) else each for each in orders
        ]
    return _read_events(data, name, now, timezone)


def _read_events(data: bytes, name: str, now: int, timezone: ZoneInfo | None) -> list[OrderPlaced]:
    orders, others = [], 0
    for number, line in numbered_lines(data, name):
        try:
            if read_object(line).get("type") in _OTHER_TYPES:
                others += 1
            else:
                orders.append(read_quote_request(line, now, timezone))
        except Refusal as refusal:
            fail(printable(f"{name}:{number}: {refusal.reason}"))
    if not orders:
        fail(printable(f"{name} holds no order to quote"))
    if others:
        errors.print(printable(f"{name}: note: only its orders are used, and not its other events"))
    return orders
