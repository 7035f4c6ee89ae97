"""`nowait template`: a filled workbook to start from."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from nowait.cli.terminal import errors, fail, printable
from nowait.sheets.api import template_bytes


def run(
    file: Annotated[str, typer.Argument(metavar="FILE", help="The workbook to write, such as plant.xlsx.")],
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a workbook with a small plant in it, explained, that solves as it is."""
    if Path(file).suffix.lower() != ".xlsx":
        fail(printable(f"{file} will be a workbook, so give it a name such as plant.xlsx"))
    content = template_bytes()
    try:
        with Path(file).open("wb" if force else "xb") as target:
            target.write(content)
    except FileExistsError:
        fail(printable(f"{file} exists, and may hold your plant; choose another name, or set --force"))
    except OSError as error:
        fail(printable(f"cannot write {file}: {error.strerror}"))
    errors.print(printable(f"Wrote {file}. Plan it with: nowait solve {shlex.quote(file)} --xlsx lists.xlsx"))
