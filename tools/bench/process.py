"""A real `tapebook serve` for a benchmark, on a scratch folder and free loopback ports."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import click
import httpx

from tapebook.gateway.api.errors import TIMEOUT, UNAVAILABLE, RpcError
from tapebook.gateway.api.wire import encode, result_of
from tapebook.gateway.config.address import Address
from tapebook.replay.folder import DataFolder
from tapebook.tools.bench.venue import CONFIG, USERS

TAPEBOOK = [sys.executable, "-P", "-m", "tapebook"]
PATIENCE_SECONDS = 600
OPEN_WEB = "[web]\naddress_rate = 1000000\nkey_rate = 1000000\n"


class Served(NamedTuple):
    pid: int
    rpc: Address
    ws: Address
    web: Address
    client: httpx.Client

    def call(self, method: str, *params: object) -> Any:
        """Errors 3 and 5 are waited out."""
        body = encode({"method": method, "params": params})
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            try:
                return result_of(self.client.post(f"http://{self.rpc}/", content=body).content)
            except RpcError as error:
                if error.code not in (UNAVAILABLE, TIMEOUT) or time.monotonic() > deadline:
                    raise click.ClickException(f"{method}: {error}") from None
                time.sleep(0.02)

    def wait_for_history(self) -> None:
        self.call("order.finished_detail", 1, 1)

    def make_keys(self) -> list[tuple[str, str]]:
        made = [self.call("apikey.create", user, ["trade"]) for user in range(1, USERS + 1)]
        return [(key["access_key"], key["secret_key"]) for key in made]

    def memory_mib(self, figure: str = "Pss") -> float:
        pids = {self.pid, *(each["pid"] for each in self.call("server.status")["followers"])}
        return sum(pss_mib(pid, figure) for pid in pids)


def pss_mib(pid: int, figure: str) -> float:
    """A proportional set size, which only Linux tells."""
    text = Path(f"/proc/{pid}/smaps_rollup").read_text()
    return int(text.partition(f"\n{figure}:")[2].split()[0]) / 1024


@contextmanager
def scratch_folder() -> Iterator[DataFolder]:
    """Under the working folder, since the usual place for temporary files may not be a disk."""
    with tempfile.TemporaryDirectory(prefix="tapebook-bench-", dir=".") as path:
        yield DataFolder(Path(path).resolve())


@contextmanager
def served(
    folder: DataFolder, config: str = CONFIG, arguments: Sequence[str] = ()
) -> Iterator[Served]:
    folder.config.write_text(config)
    ports = [f"--{name}=127.0.0.1:0" for name in ("rpc", "ws", "web")]
    command = [*TAPEBOOK, "serve", f"--data={folder.path}", *ports]
    log_path = folder.path / "serve.log"
    with (
        log_path.open("w") as log,
        subprocess.Popen([*command, *arguments], stdout=subprocess.PIPE, stderr=log) as process,
        httpx.Client(trust_env=False, timeout=PATIENCE_SECONDS) as client,
    ):
        try:
            assert process.stdout is not None
            words = process.stdout.readline().decode().split()
            if words[:1] != ["ready"]:
                raise click.ClickException(f"the server did not start: {log_path.read_text()}")
            bound = dict(word.split("=") for word in words[1:])
            rpc, ws, web = (Address.parse(bound[name]) for name in ("rpc", "ws", "web"))
            yield Served(process.pid, rpc, ws, web, client)
        finally:
            process.terminate()
