"""The way to an OAuth issuer: through a proxy, and past the check of its certificate."""

import asyncio
import shutil
import ssl
import subprocess
from contextlib import asynccontextmanager, suppress

import pytest
import trustme
from aiohttp import web
from aiohttp.test_utils import TestServer as Server

from devtools.kafka.broker import HOST
from nowait.live.transports.kafka.connection import Connection
from nowait.live.transports.kafka.failures import KafkaUnavailable
from nowait.live.transports.kafka.oauth import ClientCredentials


@pytest.fixture(autouse=True)
def no_proxies(monkeypatch):
    for name in "https_proxy", "no_proxy", "HTTPS_PROXY", "NO_PROXY":
        monkeypatch.delenv(name, raising=False)


@asynccontextmanager
async def issuer(context):
    async def issue(_):
        return web.json_response({"access_token": "abc"})

    app = web.Application()
    app.router.add_post("/token", issue)
    await (server := Server(app, host=HOST)).start_server(ssl=context)
    try:
        yield server
    finally:
        await server.close()


def token_from(server, trusted):
    return ClientCredentials(str(server.make_url("/token")), "me", "s3cret", None, {}, trusted).token()


async def relay(reader, writer):
    with suppress(OSError):
        while data := await reader.read(65_536):
            writer.write(data)
    writer.close()


async def test_the_token_is_fetched_through_https_proxy_unless_no_proxy_names_the_issuer(monkeypatch):
    authority, own, trusted = (
        trustme.CA(),
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER),
        ssl.create_default_context(),
    )
    authority.issue_cert(HOST).configure_cert(own)
    authority.configure_trust(trusted)
    tunnels = []

    async def tunnel(reader, writer):
        tunnels.append(await reader.readuntil(b"\r\n\r\n"))
        if b"Proxy-Authorization" in tunnels[-1]:
            writer.write(b"HTTP/1.1 407 Unknown user\r\n\r\n")
            writer.close()
            return
        far_reader, far_writer = await asyncio.open_connection(HOST, server.port)
        writer.write(b"HTTP/1.1 200 OK\r\n\r\n")
        await asyncio.gather(relay(reader, far_writer), relay(far_reader, writer))

    async with issuer(own) as server, await asyncio.start_server(tunnel, HOST) as proxy:
        address = f"{HOST}:{proxy.sockets[0].getsockname()[1]}"
        monkeypatch.setenv("HTTPS_PROXY", address)
        assert await token_from(server, trusted) == "abc"
        assert tunnels[0].startswith(f"CONNECT {HOST}:{server.port}".encode())

        monkeypatch.setenv("HTTPS_PROXY", f"http://me:hidden@{address}")
        with pytest.raises(
            KafkaUnavailable, match=r"^HTTPS_PROXY answered with status 407 for the token URL$"
        ):
            await token_from(server, trusted)

        monkeypatch.setenv("NO_PROXY", HOST)
        assert (await token_from(server, trusted), len(tunnels)) == ("abc", 2)


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
async def test_a_ca_that_python_3_13_refuses_is_explained_and_the_advice_works(tmp_path):
    def contexts(*extensions):
        new = "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256".split()  # noqa: SIM905
        signed = ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", f"subjectAltName=IP:{HOST}"]
        signed += ["-addext", "basicConstraints=critical,CA:FALSE"]
        for name, more in ("ca", extensions), ("server", signed):
            files = "-subj", f"/CN={name}", "-out", f"{name}.pem", "-keyout", f"{name}.key"
            subprocess.run([*new, *files, *more], cwd=tmp_path, capture_output=True, check=True)
        own, trusted = (
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER),
            ssl.create_default_context(cafile=tmp_path / "ca.pem"),
        )
        own.load_cert_chain(tmp_path / "server.pem", tmp_path / "server.key")
        trusted.verify_flags |= ssl.VERIFY_X509_STRICT  # the default from 3.13 on
        return own, trusted

    own, trusted = contexts()
    async with issuer(own) as server:
        with pytest.raises(KafkaUnavailable, match=r"key usage extension\. Python 3\.13"):
            await token_from(server, trusted)
        address = f"{HOST}:{server.port}"
        assert "-addext keyUsage=critical,keyCertSign" in await Connection(address, tls=trusted).greet(
            address
        )
    own, trusted = contexts("-addext", "keyUsage=critical,keyCertSign")
    async with issuer(own) as server:
        assert await token_from(server, trusted) == "abc"
