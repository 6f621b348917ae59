"""Journals the prices of the indexes that the config gives a feed."""

import importlib
import logging
from contextlib import suppress

import trio

from tapebook.engine.commands import SetIndexPrice
from tapebook.engine.money import cut
from tapebook.engine.state import State
from tapebook.engine.terms import INDEX_PREC
from tapebook.gateway.api.errors import RpcError
from tapebook.gateway.config.indexes import IndexSettings, SourceSettings, follows_market
from tapebook.gateway.node.indexes.prices import Reading, derived_price
from tapebook.gateway.node.node import Node

POLL_SECONDS = 5
REVIEW_SECONDS = 0.25

logger = logging.getLogger(__name__)


async def run(node: Node) -> None:
    while True:
        indexes, name_count = node.config.indexes, _name_count(node.state)
        fed = _fed_indexes(node.state, indexes)
        polled = {name: each.sources for name, each in fed.items() if each.sources}
        derived = {name: each for name, each in fed.items() if each.market or each.operands()}
        sent: dict[str, Reading] = {}
        async with trio.open_nursery() as nursery:
            if polled:
                nursery.start_soon(_poll, node, polled)
            # In a cluster, another node's config can add to the journal's.
            while node.config.indexes is indexes and _name_count(node.state) == name_count:
                for name, settings in derived.items():
                    reading = derived_price(node.state, name, settings, node.clock.now())
                    # Sent twice, a value that is held back would confirm itself.
                    is_held = node.state.indexes[name].held_side
                    is_repeat = is_held and not reading.is_apart_from(sent.get(name))
                    if not is_repeat and await _journal(node, name, reading):
                        sent[name] = reading
                await trio.sleep(REVIEW_SECONDS)
            nursery.cancel_scope.cancel()


def _name_count(state: State) -> int:
    return len(state.indexes) + len(state.contracts)


def _fed_indexes(state: State, indexes: dict[str, IndexSettings]) -> dict[str, IndexSettings]:
    """The config need not be the journal's: a start goes on when its changes are refused."""
    fed = {name: each for name, each in indexes.items() if name in state.indexes}
    users = {f"the contract {name}": each.spec.index_name for name, each in state.contracts.items()}
    users |= {f"the market {name}": each.spec.fee_index for name, each in state.markets.items()}
    for user, name in users.items():
        if name in fed and follows_market(indexes, name):
            message = "indexes.%s gets no prices: it follows a market, and %s uses it"
            logger.warning(message, name, user)
            del fed[name]
    return fed


async def _poll(node: Node, polled: dict[str, tuple[SourceSettings, ...]]) -> None:
    # Loading httpx and the certificates takes long enough to be felt by orders.
    sources = await trio.to_thread.run_sync(
        importlib.import_module, "tapebook.gateway.node.indexes.sources"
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
            read_at = node.clock.now()
            await _journal(node, name, Reading(await poller.price(name, polled[name]), read_at))
            await trio.sleep_until(due)

    async with client, trio.open_nursery() as nursery:
        for name in polled:
            nursery.start_soon(keep_polling, name)


async def _journal(node: Node, name: str, reading: Reading) -> bool:
    if price := cut(reading.price, INDEX_PREC, node.state.indexes[name].spec.prec):
        with suppress(RpcError):  # the leader has logged why it takes no writes
            await node.execute(SetIndexPrice(name, price, reading.read_at))
            return True
    return False
