"""A node of real Apache Kafka on loopback, for `make kafka`, the tests and the benchmarks.

Maven fetches the jars that pom.xml lists into a cache folder, once. It needs Java 17 or later.
"""

import argparse
import base64
import hashlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

HOST = "127.0.0.1"
_POM = Path(__file__).with_name("pom.xml")
_START_SECONDS = 120
_SETTINGS = {
    "process.roles": "broker,controller",
    "node.id": "1",
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "PLAINTEXT",
    "offsets.topic.replication.factor": "1",
    "offsets.topic.num.partitions": "1",
    "transaction.state.log.replication.factor": "1",
    "transaction.state.log.min.isr": "1",
    "transaction.state.log.num.partitions": "1",
    "share.coordinator.state.topic.replication.factor": "1",
    "share.coordinator.state.topic.min.isr": "1",
    "group.initial.rebalance.delay.ms": "0",
    "log.cleaner.dedupe.buffer.size": str(16 << 20),
}


class NoKafka(Exception):
    pass


def why_unavailable() -> str | None:
    needed = ["java"] if _jar_folder().exists() else ["java", "mvn"]
    missing = [tool for tool in needed if not shutil.which(tool)]
    return f"a local Kafka needs Java 17+ and Maven; not found: {', '.join(missing)}" if missing else None


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def _jar_folder() -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache / "nowait-kafka" / hashlib.sha256(_POM.read_bytes()).hexdigest()[:12]


def fetch_jars() -> Path:
    if cause := why_unavailable():
        raise NoKafka(cause)
    folder = _jar_folder()
    folder.parent.mkdir(parents=True, exist_ok=True)
    if not folder.exists():
        print("Fetching Apache Kafka with Maven, this once.", file=sys.stderr)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            fetched = Path(scratch) / "jars"
            goal = ["dependency:copy-dependencies", f"-DoutputDirectory={fetched}"]
            _run([shutil.which("mvn") or "mvn", "--quiet", "--batch-mode", "--file", str(_POM), *goal])
            with suppress(OSError):  # another process was faster
                fetched.rename(folder)
    return folder


def _run(command: Sequence[str]) -> None:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise NoKafka(f"{command[0]} failed:\n{(done.stdout + done.stderr)[-3000:]}")


class Broker:
    """Its data stays in `folder` through `kill` and `start`. `listeners` are further protocols to speak."""

    def __init__(
        self,
        folder: Path,
        port: int | None = None,
        settings: Mapping[str, str] | None = None,
        listeners: Sequence[str] = (),
        format_flags: Sequence[str] = (),
        plugins: Path | None = None,
    ) -> None:
        self.ports = {"PLAINTEXT": port or free_port(), **{protocol: free_port() for protocol in listeners}}
        self.address = f"{HOST}:{self.ports['PLAINTEXT']}"
        self.folder, self.log = folder, folder / "broker.log"
        self.settings, self.controller = dict(settings or {}), f"{HOST}:{free_port()}"
        self.cluster_id = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        self._format_flags, self._plugins = format_flags, plugins
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> "Broker":
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    @property
    def running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def start(self) -> None:
        self.launch()
        self.await_requests()

    def launch(self) -> None:
        classes = os.pathsep.join(str(each) for each in (fetch_jars() / "*", self._plugins) if each)
        java = ["java", "-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-Dlog4j2.level=WARN"]
        java += [
            "-XX:+UnlockDiagnosticVMOptions",
            "-XX:-BytecodeVerificationRemote",
            "-Djava.net.preferIPv4Stack=true",
            "-cp",
            classes,
        ]
        properties = self._write_properties()
        if not (self.folder / "data" / "meta.properties").exists():
            formatting = [
                "format",
                f"--cluster-id={self.cluster_id}",
                "--config",
                properties,
                *self._format_flags,
            ]
            _run([*java, "kafka.tools.StorageTool", *formatting])
        with self.log.open("ab") as log:
            self._process = subprocess.Popen([*java, "kafka.Kafka", properties], stdout=log, stderr=log)

    def await_requests(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while not all(map(is_listening, self.ports.values())):
            if not self.running or time.monotonic() > deadline:
                raise NoKafka(f"Kafka did not start:\n{self.log.read_text()[-3000:]}")
            time.sleep(0.1)

    def kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def send_signal(self, number: int) -> None:
        if self._process:
            self._process.send_signal(number)

    def wait(self) -> None:
        if self._process:
            self._process.wait()

    def _write_properties(self) -> str:
        listeners = ",".join(f"{protocol}://{HOST}:{port}" for protocol, port in self.ports.items())
        protocols = ["CONTROLLER:PLAINTEXT", *(f"{protocol}:{protocol}" for protocol in self.ports)]
        settings = _SETTINGS | {
            "listeners": f"{listeners},CONTROLLER://{self.controller}",
            "advertised.listeners": listeners,
            "listener.security.protocol.map": ",".join(protocols),
            "controller.quorum.voters": f"1@{self.controller}",
            "log.dirs": (self.folder / "data").as_posix(),
            **self.settings,
        }
        self.folder.mkdir(parents=True, exist_ok=True)
        path = self.folder / "server.properties"
        path.write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
        return str(path)


def main() -> None:
    parser = argparse.ArgumentParser(description="Run Apache Kafka on loopback until Ctrl-C.")
    parser.add_argument("--port", type=int, default=9092, help="default: 9092")
    parser.add_argument("--data", type=Path, help="keep the topics in this folder; default: discard them")
    flags = parser.parse_args()
    if is_listening(flags.port):
        sys.exit(f"Port {flags.port} is taken; stop what listens there, or choose another with --port.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with (
            suppress(KeyboardInterrupt),
            tempfile.TemporaryDirectory(prefix="nowait-kafka-") as scratch,
            Broker((flags.data or Path(scratch)).resolve(), flags.port) as broker,
        ):
            print(f"Kafka listens on {broker.address}, and logs to {broker.log}. Ctrl-C ends it.", flush=True)
            broker.wait()
            raise NoKafka(f"Kafka has stopped:\n{broker.log.read_text()[-3000:]}")
    except NoKafka as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
