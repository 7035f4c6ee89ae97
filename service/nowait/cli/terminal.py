"""What every command shares when it speaks: the two consoles and the exit statuses."""

import re
from typing import NoReturn

import typer
from rich.console import Console

SOME_REFUSED = 1
NOTHING_DONE = 2

# Markup and emoji codes are off, so that users' names stay text.
output = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
errors = Console(markup=False, emoji=False, highlight=False, soft_wrap=True, stderr=True)

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e]")


def printable(text: str) -> str:
    """A user's text with control characters spelt out, so that it cannot steer a terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def fail(message: str) -> NoReturn:
    errors.print(f"nowait: {message}")
    raise typer.Exit(NOTHING_DONE)
