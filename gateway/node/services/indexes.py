"""Journals the prices of the indexes that the config gives a feed."""

import importlib
import logging
import math
from contextlib import suppress

import trio

from tapebook.engine.commands import ExpireIndex, SetIndexPrice
from tapebook.engine.money import cut
from tapebook.engine.state import State
from tapebook.engine.terms import INDEX_PREC, MICROSECONDS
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
        derived = [
            Derived(name, fed) for name, each in fed.items() if each.market or each.operands()
        ]
        async with trio.open_nursery() as nursery:
            if polled:
                nursery.start_soon(_poll, node, polled)
            # In a cluster, another node's config can add to the journal's.
            while node.config.indexes is indexes and _name_count(node.state) == name_count:
                for each in derived:
                    await each.review(node)
                await trio.sleep(REVIEW_SECONDS)
            nursery.cancel_scope.cancel()


class Derived:
    """An index that follows a market, or two other indexes."""

    def __init__(self, name: str, fed: dict[str, IndexSettings]) -> None:
        self._name = name
        self._settings = fed[name]
        # One part from this poll and one from the last would make a price that never was.
        self._skew_max = POLL_SECONDS * MICROSECONDS / 4 if _is_polled(name, fed) else math.inf
        self._sent: Reading | None = None
        self._is_owed = True  # if it is expired, even the value that it had

    async def review(self, node: Node) -> None:
        state, now = node.state, node.clock.now()
        index = state.indexes[self._name]
        parts = [state.indexes[each] for each in self._settings.operands() if each in state.indexes]
        if any(each.held_side or each.is_expired for each in parts):
            if index.fresh_price(now):
                self._is_owed = True
                with suppress(RpcError):  # the next review tries again
                    await node.execute(ExpireIndex(self._name, index.time))
            return
        is_owed = self._is_owed and index.is_expired
        reading = derived_price(state, self._name, self._settings, now, self._skew_max, is_owed)
        # Sent twice, a value that is held back would confirm itself.
        is_repeat = index.held_side and not reading.is_apart_from(self._sent)
        if not is_repeat and await _journal(node, self._name, reading):
            self._sent, self._is_owed = reading, False


def _is_polled(name: str, fed: dict[str, IndexSettings]) -> bool:
    """Whether all that it is made from comes from sources."""
    if name not in fed:
        return False
    parts = fed[name].operands()
    return all(_is_polled(each, fed) for each in parts) if parts else bool(fed[name].sources)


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
    poller, start = sources.Poller(client), trio.current_time()

    async def keep_polling(name: str) -> None:
        while True:
            read_at = node.clock.now()
            await _journal(node, name, Reading(await poller.price(name, polled[name]), read_at))
            # All keep one beat, however long their sources take.
            await trio.sleep(POLL_SECONDS - (trio.current_time() - start) % POLL_SECONDS)

    async with client, trio.open_nursery() as nursery:
        for name in polled:
            nursery.start_soon(keep_polling, name)


async def _journal(node: Node, name: str, reading: Reading) -> bool:
    if price := cut(reading.price, INDEX_PREC, node.state.indexes[name].spec.prec):
        with suppress(RpcError):  # the leader has logged why it takes no writes
            await node.execute(SetIndexPrice(name, price, reading.read_at))
            return True
    return False
