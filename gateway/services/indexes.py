"""Journals the prices of the indexes that the config gives a feed."""

import importlib
import logging
from contextlib import suppress

import trio

from tapebook.engine.commands import SetIndexPrice
from tapebook.gateway.indexes.prices import cut, derived_price
from tapebook.gateway.indexes.settings import SourceSettings
from tapebook.gateway.node import Node
from tapebook.gateway.rpc.errors import RpcError

POLL_SECONDS = 5
REVIEW_SECONDS = 0.25

logger = logging.getLogger(__name__)


async def run(node: Node) -> None:
    while True:
        indexes = node.config.indexes
        # A config that the journal refused may name an index that does not exist.
        known = {name: each for name, each in indexes.items() if name in node.state.indexes}
        polled = {name: each.sources for name, each in known.items() if each.sources}
        derived = {name: each for name, each in known.items() if each.market or each.operands()}
        async with trio.open_nursery() as nursery:
            if polled:
                nursery.start_soon(_poll, node, polled)
            while node.config.indexes is indexes:
                for name, settings in derived.items():
                    price = derived_price(node.state, name, settings, node.clock.now())
                    await _journal(node, name, price)
                await trio.sleep(REVIEW_SECONDS)
            nursery.cancel_scope.cancel()


async def _poll(node: Node, polled: dict[str, tuple[SourceSettings, ...]]) -> None:
    # Loading httpx and the certificates takes long enough to be felt by orders.
    sources = await trio.to_thread.run_sync(
        importlib.import_module, "tapebook.gateway.indexes.sources"
    )
    try:
        client = await trio.to_thread.run_sync(sources.new_client)
    except (OSError, ValueError, ImportError) as error:
        logger.error(
            "cannot poll the indexes' sources; check the proxy and certificates: %s", error
        )
        return
    poller = sources.Poller(client)

    async def keep_polling(name: str) -> None:
        while True:
            due = trio.current_time() + POLL_SECONDS
            await _journal(node, name, await poller.price(name, polled[name]))
            await trio.sleep_until(due)

    async with client, trio.open_nursery() as nursery:
        for name in polled:
            nursery.start_soon(keep_polling, name)


async def _journal(node: Node, name: str, price: int) -> None:
    if price := cut(price, node.state.indexes[name].spec.prec):
        with suppress(RpcError):  # the leader has logged why it takes no writes
            await node.execute(SetIndexPrice(name, price))
