"""What needs no broker. Each address here is a port of the test's own, on which nothing listens."""

import socket

import pytest
import typer
from typer.testing import CliRunner

from nowait.cli.commands import serve
from nowait.cli.main import build_app
from nowait.contract.records import read_event
from nowait.live.transports.sending import Pace, read_lines, value_of
from nowait.offline.logs import parse_log


@pytest.fixture
def nobody():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


@pytest.fixture(autouse=True)
def own_logging(monkeypatch):
    for command in "serve", "send", "record":
        monkeypatch.setattr(f"nowait.cli.commands.{command}.set_up_logging", lambda *_: None)


def invoke(*arguments, **environment):
    return CliRunner().invoke(build_app(list(arguments)), arguments, env={"COLUMNS": "200", **environment})


def test_every_flag_of_serve_is_a_variable():
    app = typer.Typer(add_completion=False)
    app.command()(serve.run)
    flags = typer.main.get_command(app).params
    assert len(flags) > 20
    for flag in flags:
        assert flag.envvar == "NOWAIT_" + flag.opts[0].removeprefix("--").replace("-", "_").upper()


@pytest.mark.parametrize(
    ("variable", "value", "message"),
    [
        ("NOWAIT_WINDOW", "soon", "not a duration"),
        ("NOWAIT_PROMISE", "order", "not one of times, sequence"),
        ("NOWAIT_HTTP", "8000", "HOST:PORT"),
        ("NOWAIT_KAFKA", "kafka://me:s3cret@127.0.0.1:1", "no scheme or user"),
        ("NOWAIT_TOPIC_PREFIX", "a b", "letters, digits"),
        ("NOWAIT_WORKERS", "-1", "--workers"),
        ("NOWAIT_ENGINE", "ormt", "hacp"),
        ("NOWAIT_SESSION_TIMEOUT", "0", "--session-timeout"),
        ("NOWAIT_SASL_PASSWORD", "s3cret", "SASL needs all of"),
        ("NOWAIT_SASL_MECHANISM", "OAUTHBEARER", "either --oauth-token-file alone"),
        ("NOWAIT_OAUTH_SCOPE", "kafka", "need --sasl-mechanism OAUTHBEARER"),
        ("NOWAIT_TLS_CA", __file__, "no PEM certificate"),
        ("NOWAIT_TLS_CERT", __file__, "must be PEM"),
    ],
)
def test_a_bad_value_is_named(nobody, variable, value, message):
    result = invoke("serve", **{"NOWAIT_KAFKA": nobody, variable: value})
    assert result.exit_code == 2
    assert message in result.output
    assert "s3cret" not in result.output


def test_a_client_secret_is_not_sent_in_the_clear_or_to_a_url_with_a_user(nobody):
    login = "--sasl-mechanism", "OAUTHBEARER", "--sasl-username", "me", "--sasl-password", "s3cret"
    for url in f"http://me:s3cret@{nobody}/token", f"https://me:s3cret@{nobody}/token", f"ftp://{nobody}":
        result = invoke("record", "--out", "-", "--kafka", nobody, *login, "--oauth-token-url", url)
        assert (result.exit_code, "must begin with https://" in result.output) == (2, True)
        assert "s3cret" not in result.output


def test_send_and_record_say_when_no_broker_answers(nobody, tmp_path):
    log = tmp_path / "log"
    log.write_text("{}")
    for arguments in ["send", str(log)], ["record", "--out", str(log)]:
        result = invoke(*arguments, "--kafka", nobody)
        assert result.exit_code == 2
        assert f"cannot connect to Kafka at {nobody}" in result.output
    assert log.read_text() == "{}"


def test_now_shifts_all_of_an_events_times_alike():
    text = b'{"type":"machine.down","machine":"M1","time":1000000000,"from":1000000060,"until":1000000600}'
    (line,) = read_lines(text, "log", None)
    (entry,) = parse_log(value_of(line, Pace(now=True), 2_000_000_000), "log").entries
    down = read_event(entry.record)
    assert (down.time, down.from_, down.until) == (2_000_000_000, 2_000_000_060, 2_000_000_600)


def test_lines_go_in_time_order_and_a_bad_one_to_its_types_topic():
    lines = [
        b'{"type":"order.cancelled","order":"P1","time":20}',
        b'{"type":"machine.up","workshop":"east"}',
        b'{"type":"machine.up","machine":"M1","time":10}',
        b"[",
    ]
    sent = read_lines(b"\n".join(lines), "log", None)
    assert [(line.record.source, line.topic, line.content.workshop) for line in sent] == [
        ("log:3", "machine-status", "default"),
        ("log:4", "orders", "default"),
        ("log:1", "orders", "default"),
        ("log:2", "machine-status", "east"),
    ]
