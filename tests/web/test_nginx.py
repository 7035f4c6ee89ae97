"""The page behind a real nginx with TLS, configured by the deployment's file."""

import shutil
import socket
import subprocess
from contextlib import contextmanager, suppress

import pytest
import trustme

from devtools.kafka.broker import HOST, free_port
from tests.operations.files import DEPLOY
from tests.web.conftest import tab_of
from tests.web.looking import shows
from tests.web.planning import applied, worked_out
from tests.web.stage import at, staged, until

NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
ROWS = "".join(f"P{number},{at(30)},cut,saw,10,{'x' * 18_800}\n" for number in range(50))
ORDERS = f"Order,Due,Operation,Machine,Duration (min),Notes\n{ROWS}".encode()  # 940 kB
TEMPORARY = "".join(
    f"{kind}_temp_path temp;" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
)

pytestmark = pytest.mark.skipif(not NGINX, reason="needs nginx")


@pytest.fixture
def tab(browser):
    yield from tab_of(browser, ignore_https_errors=True)


def listens(port):
    with suppress(OSError), socket.create_connection((HOST, port)):
        return True


@contextmanager
def behind_nginx(folder, without=()):
    """Gives the service, and its address at the proxy."""
    port, certificate = free_port(), trustme.CA().issue_cert("localhost")
    certificate.cert_chain_pems[0].write_to_path(folder / "chain.pem")
    certificate.private_key_pem.write_to_path(folder / "key.pem")
    lines = (DEPLOY / "nginx/nowait.conf").read_text().splitlines()
    site = "\n".join(line for line in lines if not line.strip().startswith(without))
    with staged("s3cret", accept_events=True, hosts=(f"localhost:{port}",)) as stage:
        for old, new in (
            ("443", f"{HOST}:{port}"),
            ("/etc/nginx/tls", folder),
            ("http://127.0.0.1:8000", stage.url),
        ):
            site = site.replace(old, str(new), 2)
        whole = "daemon off; master_process off; pid pid; events {}"
        whole += f"http {{ access_log off; {TEMPORARY}\n{site}\n}}"
        (folder / "nginx.conf").write_text(whole)
        with subprocess.Popen(
            [NGINX, "-p", folder, "-e", "errors.log", "-c", folder / "nginx.conf"]
        ) as nginx:
            try:
                until(lambda: nginx.poll() is not None or listens(port))
                yield stage, f"https://localhost:{port}"
            finally:
                nginx.kill()


def upload(tab, url):
    tab.goto(f"{url}/#token=s3cret")
    shows(tab, ".welcome", "Drop a workbook")
    tab.click("nav >> text=Import")
    tab.set_input_files(
        "#editor input[type=file]", {"name": "orders.csv", "mimeType": "text/csv", "buffer": ORDERS}
    )


def test_a_large_workbook_is_planned_through_the_proxy(tab, tmp_path):
    with behind_nginx(tmp_path) as (stage, url):
        upload(tab, url)
        worked_out(tab, "50")
        applied(tab, "")
        until(lambda: stage.service.latest("default"))
        assert len(stage.service.latest("default").revision.orders) == 50


def test_with_nginxs_default_limit_the_page_says_what_to_raise(tab, tmp_path):
    with behind_nginx(tmp_path, without="client_max_body_size") as (_, url):
        upload(tab, url)
        shows(tab, "#editor", "client_max_body_size")
