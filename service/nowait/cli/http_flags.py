"""The flags that say where `serve` listens, and who may do what there."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from nowait.cli.kafka_flags import split_address
from nowait.cli.options import flag_parser
from nowait.cli.terminal import fail
from nowait.cli.token_file import read_token_file
from nowait.contract.refusal import quoted
from nowait.web.access import Access, is_loopback

_HOST = re.compile(r"(\[[0-9a-f:.]+\]|[\w.-]+)(:\d{1,5})?", re.ASCII)


def _checked_address(text: str) -> str:
    split_address(text)
    return text


def _option(help_text: str, *names: str, **more: Any) -> object:
    return typer.Option(*names, help=help_text, rich_help_panel="HTTP", **more)


Http = Annotated[
    str, _option("For the page and the probes.", parser=flag_parser(_checked_address), metavar="HOST:PORT")
]
Token = Annotated[str | None, _option("Require this bearer token over HTTP.", metavar="SECRET")]
FloorToken = Annotated[
    str | None, _option("A second token, which may only report from the floor.", metavar="SECRET")
]
Tokens = Annotated[Path | None, _option("Tokens with names and roles, as TOML.", metavar="FILE")]
AcceptEvents = Annotated[bool, _option("Take events over HTTP. --data implies it.", "--accept-events")]
Hosts = Annotated[
    str | None, _option("The names that browsers reach it by, with commas between several.", metavar="NAME")
]


def read_access(
    http: str,
    token: str | None,
    floor_token: str | None,
    hosts: str | None,
    tokens: Path | None,
    *,
    accept_events: bool,
) -> Access:
    for flag, secret in ("--http-token", token), ("--floor-token", floor_token):
        if secret is not None and not secret.strip():
            raise typer.BadParameter("must not be empty", param_hint=flag)
    names = tuple(name.strip().lower() for name in hosts.split(",")) if hosts else ()
    if not all(map(_HOST.fullmatch, names)):
        raise typer.BadParameter(
            "must be NAME or NAME:PORT, with no scheme or path", param_hint="--http-host"
        )
    named = read_token_file(tokens) if tokens else {}
    if twin := next(
        (named[each.strip()] for each in (token, floor_token) if each and each.strip() in named), None
    ):
        fail(f"--tokens: {quoted(twin.name)} has the secret of --http-token or --floor-token")
    if floor_token and not accept_events:
        fail("--floor-token needs --accept-events or --data")
    if floor_token and (not (token or named) or (token or "").strip() == floor_token.strip()):
        fail("--floor-token needs --http-token too, with another secret")
    if accept_events and not (token or named) and not is_loopback(host := split_address(http)[0]):
        fail(f"anyone who reaches {host} could change the plan; set --http-token, or listen on 127.0.0.1")
    return Access(token, floor_token, accept_events, names, named)
