"""Which operations of a made-up order must follow one another in time, and so be placed together."""

from collections.abc import Sequence

from nowait.contract.events import Operation


def no_wait_groups(operations: Sequence[Operation]) -> dict[str, tuple[str, int]]:
    """For each member, the group's last operation, and the seconds from its own start to that one's end.

    Operations are listed feeders first, and are timed on their witness machines.
    """
    joined = {name for operation in operations if operation.no_wait for name in operation.feeds}
    groups: dict[str, tuple[str, int]] = {}
    for operation in reversed(operations):
        if operation.no_wait or operation.id in joined:
            last, after = groups[operation.feeds[0]] if operation.no_wait else (operation.id, 0)
            groups[operation.id] = last, after + next(iter(operation.machines.values()))
    return groups


def tied(operations: Sequence[Operation]) -> set[str]:
    """The operations at either end of a no-wait edge or a most wait."""
    return {name for each in operations if each.longest_wait is not None for name in (each.id, *each.feeds)}
