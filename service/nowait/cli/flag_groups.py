"""Adds a group of flags to a command, which gets them as one argument."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any

Command = Callable[..., None]


def with_flags(
    command: Command,
    argument: str,
    flags: Mapping[str, tuple[object, object]],
    gather: Callable[[dict[str, Any]], object],
) -> Command:
    """`flags` gives each one's annotation and default, and `gather` makes `argument` of their values."""
    signature = inspect.signature(command, eval_str=True)
    parameters = [each for each in signature.parameters.values() if each.name != argument] + [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
        for name, (annotation, default) in flags.items()
    ]

    @wraps(command)
    def run(*arguments: Any, **options: Any) -> None:
        values = {name: options.pop(name, default) for name, (_, default) in flags.items()}
        command(*arguments, **{argument: gather(values), **options})

    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
