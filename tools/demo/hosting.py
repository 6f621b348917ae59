"""What the demo does once the exchange is up: fund the users, start the bots, and say so."""

import logging
import shlex
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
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
# It replaces every URL of ccxt's, so that nothing goes to Binance.
_CCXT = (
    "import ccxt, os; "
    'x = ccxt.binance({"apiKey": os.environ["TAPEBOOK_KEY"], '
    '"secret": os.environ["TAPEBOOK_SECRET"]}); '
    'x.urls["api"] = {n: "/".join(["SITE", *u.split("/")[3:]]) '
    'for n, u in x.urls["api"].items() if isinstance(u, str)}; '
    'o = x.create_order("BTC/USDT", "market", "buy", 0.001); '
    'print("Bought", o["filled"], "BTC at", o["average"])'
)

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
    token, beside = config.rpc.token, Path(sys.executable).with_name("tapebook")
    program = str(beside) if beside.exists() else "tapebook"
    site = f"{'https' if config.web.certificate else 'http'}://{web}"
    call = ["call", "--url", url, "--token", token, "order.depth", "BTCUSDT", "3", "0"]
    python = shlex.quote(sys.executable)
    return (
        f"\nOpen the console:\n  {site}/#token={quote(token)}\n\n"
        f"Or call the backend API:\n  {shlex.join([program, *call])}\n\n"
        f"Or trade as the demo user with a bot that speaks Binance's API, at {site}/api/v3:\n"
        f"  export TAPEBOOK_KEY={key.access_key}\n  export TAPEBOOK_SECRET={key.secret_key}\n"
        f"  {python} -m pip install ccxt\n  {python} -c '{_CCXT.replace('SITE', site)}'\n\n"
        "The money is play money. Ctrl-C stops the demo, and the next start goes on from here."
    )
