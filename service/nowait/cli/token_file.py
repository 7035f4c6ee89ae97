"""The file of `--tokens`, which gives each user a name and a role."""

import tomllib
from pathlib import Path
from typing import get_args

from nowait.cli.terminal import fail, printable
from nowait.contract.fields import read_name
from nowait.contract.refusal import quoted, suggestion
from nowait.web.access import Role, User

VERSION = 1


def read_token_file(path: Path) -> dict[str, User]:
    """The users by their secrets. Any fault ends the command, with a message that shows no secret."""
    try:
        return _users(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except OSError as error:
        fail(printable(f"--tokens: {path}: {error.strerror}"))
    except UnicodeDecodeError:
        fail(printable(f"--tokens: {path}: it is not UTF-8; save it as that"))
    except ValueError as error:
        fail(printable(f"--tokens: {path}: {error}"))


def _users(tables: dict[str, object]) -> dict[str, User]:
    if tables.pop("version", VERSION) != VERSION:
        raise ValueError(f"version: this release reads version {VERSION} only")
    users: dict[str, User] = {}
    for heading, table in tables.items():
        role = next((each for each in get_args(Role) if each == heading), None)
        if role is None or not isinstance(table, dict):
            roles = ", ".join(f"[{each}]" for each in get_args(Role))
            nearest = suggestion(heading, get_args(Role)) if role is None else ""
            raise ValueError(f"{quoted(heading)} is not under or one of {roles}{nearest}")
        for name, secret in table.items():
            if not (isinstance(secret, str) and secret.strip()):
                raise ValueError(f"[{role}] {quoted(name)}: the token must be text in quotes, and not empty")
            if other := users.get(secret.strip()):
                raise ValueError(f"[{role}] {quoted(name)} has the same token as {quoted(other.name)}")
            users[secret.strip()] = User(role, read_name(name))
    if not users:
        raise ValueError("it holds no token")
    return users
