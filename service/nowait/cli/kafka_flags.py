"""The flags by which `serve`, `send` and `record` reach Kafka, and their environment variables."""

import copy
import inspect
import re
import ssl
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from nowait.cli.options import flag_parser
from nowait.cli.terminal import fail
from nowait.live.transports.kafka.connection import Connection, Sasl, SaslMechanism
from nowait.live.transports.kafka.oauth import ClientCredentials, TokenFile

LOCAL_BROKER = "127.0.0.1:9092"

_Command = Callable[..., None]
_SECURITY = "Kafka security"
_ADDRESS = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([\w.-]*)):(\d{1,5})", re.ASCII)


def split_address(text: str) -> tuple[str, int]:
    """The message never repeats the text, which may be a URL with a password in it."""
    match = _ADDRESS.fullmatch(text.strip())
    if not match or int(match[3]) > 65_535:
        raise ValueError("must be HOST:PORT, with no scheme or user, and an IPv6 host in brackets")
    return match[1] or match[2] or "127.0.0.1", int(match[3])


def _parse_brokers(text: str) -> str:
    addresses = map(split_address, text.split(","))
    return ",".join(f"[{host}]:{port}" if ":" in host else f"{host}:{port}" for host, port in addresses)


def _parse_prefix(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{0,200}", text):
        raise ValueError("a topic's name takes up to 200 letters, digits, dots, hyphens and underscores")
    return text


def _file(help_text: str) -> object:
    return typer.Option(
        exists=True, dir_okay=False, metavar="FILE", help=help_text, rich_help_panel=_SECURITY
    )


def _security(help_text: str, *names: str, **more: Any) -> object:
    return typer.Option(*names, help=help_text, rich_help_panel=_SECURITY, **more)


_Brokers = Annotated[
    str,
    typer.Option(
        parser=flag_parser(_parse_brokers), metavar="HOST:PORT", help="Brokers, with commas between several."
    ),
]
_Prefix = Annotated[
    str, typer.Option(parser=flag_parser(_parse_prefix), metavar="P", help="Put before every topic's name.")
]
Partitions = Annotated[
    int | None,
    typer.Option(min=1, max=256, help="For topics that it creates.", show_default="as the others, else 1"),
]
ReplicationFactor = Annotated[
    int | None,
    typer.Option(min=1, max=32, help="For topics that it creates.", show_default="3, or one a broker"),
]


def _connection(
    kafka: _Brokers = LOCAL_BROKER,
    topic_prefix: _Prefix = "",
    tls: Annotated[bool, _security("Use TLS. Any other --tls flag implies it.", "--tls")] = False,
    tls_ca: Annotated[Path | None, _file("Trust these PEM certificates, and not the system's.")] = None,
    tls_cert: Annotated[Path | None, _file("This client's PEM certificate, for mutual TLS.")] = None,
    tls_key: Annotated[Path | None, _file("Its key, if that is not in the same file.")] = None,
    tls_key_password: Annotated[str | None, _security("If the key is encrypted.", metavar="SECRET")] = None,
    sasl_mechanism: Annotated[
        SaslMechanism | None, _security("Log in by SASL.", case_sensitive=False)
    ] = None,
    sasl_username: Annotated[str | None, _security("The user, or OAuth's client id.", metavar="NAME")] = None,
    sasl_password: Annotated[str | None, _security("Best given by its variable.", metavar="SECRET")] = None,
    oauth_token_url: Annotated[
        str | None, _security("Gives OAUTHBEARER's tokens, for that name and password.", metavar="URL")
    ] = None,
    oauth_scope: Annotated[str | None, _security("The scope to ask it for.", metavar="SCOPE")] = None,
    oauth_token_file: Annotated[Path | None, _file("Or a token that another program keeps fresh.")] = None,
    oauth_extensions: Annotated[
        str | None, _security("Sent to the broker with each token.", metavar="KEY=VALUE,...")
    ] = None,
) -> Connection:
    sasl = None
    if sasl_mechanism == "OAUTHBEARER":
        extensions, login = _extensions(oauth_extensions), (sasl_username, sasl_password)
        if oauth_token_file and not (oauth_token_url or oauth_scope or any(login)):
            sasl = Sasl(sasl_mechanism, tokens=TokenFile(oauth_token_file, extensions))
        elif oauth_token_url and sasl_username and sasl_password and not oauth_token_file:
            url, trusted = _token_url(oauth_token_url), _tls_context(tls_ca, None, None, None)
            trusted.load_default_certs()  # the issuer is often public, though the brokers are not
            tokens = ClientCredentials(url, sasl_username, sasl_password, oauth_scope, extensions, trusted)
            sasl = Sasl(sasl_mechanism, tokens=tokens)
        else:
            fail(
                "OAUTHBEARER needs either --oauth-token-file alone, "
                "or all of --oauth-token-url, --sasl-username and --sasl-password"
            )
    elif oauth_token_url or oauth_scope or oauth_token_file or oauth_extensions:
        fail("the --oauth flags need --sasl-mechanism OAUTHBEARER")
    elif sasl_mechanism and sasl_username and sasl_password:
        sasl = Sasl(sasl_mechanism, sasl_username, sasl_password)
    elif sasl_mechanism or sasl_username or sasl_password:
        fail("SASL needs all of --sasl-mechanism, --sasl-username and --sasl-password")
    if (tls_key or tls_key_password) and not tls_cert:
        fail("--tls-key and --tls-key-password need --tls-cert")
    secure = tls or tls_ca or tls_cert
    context = _tls_context(tls_ca, tls_cert, tls_key, tls_key_password) if secure else None
    return Connection(kafka, topic_prefix, context, sasl)


def _extensions(text: str | None) -> dict[str, str]:
    pairs = [each.strip().partition("=") for each in text.split(",")] if text else []
    if not all(re.fullmatch(r"(?!auth=)[A-Za-z]+=[ -~]+", "".join(pair)) for pair in pairs):
        fail("--oauth-extensions: must be KEY=VALUE, with commas between several, and keys of letters only")
    return {key: value for key, _, value in pairs}


def _token_url(text: str) -> str:
    """The message never repeats the text, which may have a password in it."""
    if not re.fullmatch(r"(https://[^\s/@]+|http://(localhost|127\.0\.0\.1|\[::1\])(:\d+)?)(/\S*)?", text):
        fail("--oauth-token-url: must begin with https://, unless it is on this machine, and name no user")
    return text


def _tls_context(
    ca: Path | None, cert: Path | None, key: Path | None, password: str | None
) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca)
    except OSError:
        fail(f"--tls-ca: {ca} holds no PEM certificate that can be read")
    if cert:
        try:
            context.load_cert_chain(cert, key, password or "")  # with None, OpenSSL would prompt
        except (OSError, ValueError):
            fail(
                f"--tls-cert: {cert} and its key must be PEM and match, and --tls-key-password must be right"
            )
    return context


def _with_variable(parameter: inspect.Parameter) -> inspect.Parameter:
    kind, option = get_args(parameter.annotation)
    option = copy.copy(option)
    option.envvar = f"NOWAIT_{parameter.name.upper()}"
    return parameter.replace(annotation=Annotated[kind, option])


def reaches_kafka(*, all_from_environment: bool = False) -> Callable[[_Command], _Command]:
    """Add the connection flags to a command, which gets them as its first argument."""
    added = [_with_variable(each) for each in inspect.signature(_connection).parameters.values()]

    def decorate(command: _Command) -> _Command:
        own = list(inspect.signature(command).parameters.values())[1:]
        own = [_with_variable(each) for each in own] if all_from_environment else own
        parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in added + own]

        @wraps(command)
        def with_flags(**options: Any) -> None:
            command(_connection(*(options.pop(each.name) for each in added)), **options)

        with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_flags

    return decorate
