"""Refuses, by name, what the chosen engine cannot plan."""

from collections.abc import Iterator

from nowait.contract.events import Event, MachineDefined, OperationPinned, OrderPlaced, ProductDefined
from nowait.contract.refusal import Refusal
from nowait.planning.engine import Engine


def require_plannable(engine: Engine, event: Event) -> None:
    for place, feature, words in _features(event) if engine.cannot_plan else ():
        if feature in engine.cannot_plan:
            raise Refusal(
                f"{place}: engine {engine.name} cannot plan {words}; use the default engine", "limit"
            )


def _features(event: Event) -> Iterator[tuple[str, str, str]]:
    if isinstance(event, OperationPinned):
        yield "type", "pin", "pins"
    elif isinstance(event, MachineDefined) and event.capacity != 1:
        yield "capacity", "capacity", "a machine that does several operations at once"
    elif isinstance(event, MachineDefined):
        yield from ((name, name, f"`{name}`") for name in ("batch", "setup_needs") if getattr(event, name))
    elif isinstance(event, OrderPlaced | ProductDefined):
        if isinstance(event, OrderPlaced) and event.buffer is not None:
            yield "buffer", "buffer", "`buffer`"
        for index, spec in enumerate(event.operations):
            used = {
                "needs": spec.needs,
                "max_wait": spec.max_wait is not None,
                "min_wait": spec.min_wait,
                "transfer": spec.overlaps,
                "after": spec.after,
                "uses": spec.uses,
                "makes": spec.makes,
                "release": spec.release is not None,
            }
            yield from ((f"operations[{index}].{name}", name, f"`{name}`") for name in used if used[name])
            if len(spec.feeds) > 1:
                yield f"operations[{index}].next", "next", "several in `next`"
