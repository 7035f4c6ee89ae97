"""The events of people, tools, calendars and pins, in the hours of `tests.shop`."""

from tests.shop import HOUR, event, stamp


def resource(name, *shifts, **fields):
    return event("resource.defined", resource=name, shifts=list(shifts) or None, **fields)


def calendar(name, *shifts, **fields):
    return event("calendar.defined", calendar=name, shifts=list(shifts) or None, **fields)


def away(name, **fields):
    return event("resource.down", resource=name, **fields)


def need(*candidates, hours=None, **fields):
    return {"any": list(candidates), **fields} | ({} if hours is None else {"for": round(hours * HOUR)})


def needing(step, *needs):
    return step | {"needs": list(needs)}


def pinned(path, start=None, machine=None):
    name, operation = path.split(".")
    start = None if start is None else stamp(start)
    return event("operation.pinned", order=name, operation=operation, start=start, machine=machine)
