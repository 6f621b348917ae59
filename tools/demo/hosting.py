"""What the demo does once the exchange is up: fund the users, start the bots, and say so."""

import json
import logging
import shlex
import subprocess
import sys
from contextlib import suppress
from urllib.parse import quote

import click
import msgspec
import trio

from tapebook.client import AsyncClient, ClientError, calls
from tapebook.gateway.config.address import Address
from tapebook.gateway.config.reading import read_config
from tapebook.gateway.config.schema import Config
from tapebook.gateway.console.page import demo_key_path
from tapebook.journal.errors import DataError
from tapebook.journal.files import atomic_file
from tapebook.replay.folder import DataFolder
from tapebook.tools.client.records import ApiKey
from tapebook.tools.commands.serve import announce
from tapebook.tools.demo.bots import VISITOR, deposits

_LOOPBACK_FOR = {"0.0.0.0": "127.0.0.1", "::": "::1"}

logger = logging.getLogger(__name__)


async def host(folder: DataFolder, seed: int, addresses: dict[str, Address]) -> None:
    """Runs until the exchange stops."""
    config = read_config(folder.config)
    rpc, web = (_reachable(addresses[name]) for name in ("rpc", "web"))
    url = f"http://{rpc}/"
    logging.getLogger("httpx").setLevel(logging.WARNING)
    key = await _welcome_visitor(folder, url, config.rpc.token)
    # A process of their own, so that the bots take no time from the leader's loop.
    bots = await trio.lowlevel.open_process(
        [sys.executable, "-P", "-m", __package__, str(seed)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,  # Ctrl-C is for the leader, which then stops them
    )
    assert bots.stdin is not None and bots.stdout is not None
    try:
        with suppress(trio.BrokenResourceError):
            await bots.stdin.send_all(f"{url} {config.rpc.token}\n".encode())
        await bots.stdout.receive_some()  # the books are filled
        await announce(addresses)
        click.echo(_invitation(config, url, web, key))
        logger.warning("the bots have stopped, with status %d", await bots.wait())
        await trio.sleep_forever()
    finally:
        demo_key_path(folder).unlink(missing_ok=True)
        bots.kill()
        with trio.CancelScope(shield=True):
            await bots.wait()
            await bots.stdin.aclose()
            await bots.stdout.aclose()


def _reachable(address: Address) -> Address:
    return address._replace(host=_LOOPBACK_FOR.get(address.host, address.host))


async def _welcome_visitor(folder: DataFolder, url: str, token: str) -> ApiKey:
    async with AsyncClient(url, token=token, timeout=60) as client:
        try:
            await client.batch([*deposits(), calls.publish_proof()])
            key = await client.send(calls.create_key(VISITOR))
        except ClientError as error:
            raise DataError(f"cannot set the demo up: {error}") from None
    with atomic_file(demo_key_path(folder)) as file:
        file.write(msgspec.json.encode(key))
    return key


def _invitation(config: Config, url: str, web: Address, key: ApiKey) -> str:
    token = config.rpc.token
    body = json.dumps({"method": "order.depth", "params": ["BTCUSDT", 3, "0"], "id": 1})
    curl = shlex.join(["curl", url, "-H", f"Authorization: Bearer {token}", "-d", body])
    site = f"{'https' if config.web.certificate else 'http'}://{web}"
    console = f"{site}/#token={quote(token)}"
    return (
        f"\nOpen the console:\n  {console}\n\nOr call the backend API:\n  {curl}\n\n"
        f"Or point a bot at the Binance-compatible API, {site}/api/v3, as the demo user:\n"
        f"  export TAPEBOOK_KEY={key.access_key}\n  export TAPEBOOK_SECRET={key.secret_key}\n\n"
        "The money is play money. Ctrl-C stops the demo, and the next start goes on from here."
    )
