"""`tapebook bench views`."""

import itertools
import random
import time
from collections.abc import Iterator
from statistics import median

import click

from tapebook.engine.commands import Command, PutOrder, SetMarket, UpdateBalance
from tapebook.engine.terms import ASK, BID, LIMIT, MICROSECONDS
from tapebook.gateway.api.faces import FACES
from tapebook.gateway.api.methods import Source
from tapebook.gateway.api.wire import encode
from tapebook.journal.reader import Journal
from tapebook.journal.records import Batch, encode_batch, position_after
from tapebook.replay.collector import keep_pauses_short
from tapebook.replay.recovery import catch_up, empty_replica
from tapebook.replay.views.buckets import DAY, HOUR
from tapebook.replay.views.catalog import Views
from tapebook.replay.views.rebuild import rebuild_views
from tapebook.replay.views.store import DATA_FILE
from tapebook.tools.bench.flows import MIDDLE_PRICE, MONEY_PREC, STOCK_PREC
from tapebook.tools.bench.process import scratch_folder
from tapebook.tools.bench.report import count_option, report, rounds_option, seed_option, steps
from tapebook.tools.bench.venue import MARKET, USERS, opening
from tapebook.tools.options import json_option

BATCH = 32
# Every size spans the same time, so it has the same buckets with more trades in each.
START = 1_700_000_000
END = START + HOUR // 2
RARE_MARKET = "RARE"

QUERIES: dict[str, tuple[object, ...]] = {
    "balance_page": ("asset.history", 1, 0, "", "", 0, 0, 0, 100),
    "balance_page_at_offset_1000": ("asset.history", 1, 0, "", "", 0, 0, 1_000, 100),
    "balance_page_of_rare_business": ("asset.history", 1, 0, "", "deposit", 0, 0, 0, 100),
    "orders_page": ("order.finished", 1, -1, None, 0, 0, 0, 0, 100),
    "orders_page_of_rare_market": ("order.finished", 1, -1, RARE_MARKET, 0, 0, 0, 0, 100),
    "fills_page": ("market.user_deals", 1, -1, None, 0, 0, 0, 0, 100),
    "fills_page_of_first_second": ("market.user_deals", 1, -1, None, 0, 1, START + 1, 0, 1),
    "deals_page": ("market.deals", MARKET, 100, 0),
    "minute_klines": ("market.kline", MARKET, START, END, 60),
    "day_status": ("market.status", MARKET, DAY),
    "net_rank": ("trade.net_rank", [MARKET], START, END),
}


@click.command("views")
@count_option("--small", "small", 100_000, "Trades in the shorter history.")
@count_option("--large", "large", 1_000_000, "Trades in the longer history.")
@count_option("--users", "users", USERS, "How many users trade.")
@rounds_option
@seed_option
@json_option
def command(small: int, large: int, users: int, rounds: int, seed: int, as_json: bool) -> None:
    """Build the views at two sizes, beside a replay without them, and time their queries."""
    keep_pauses_short()
    sizes = steps({"small": small, "large": large}.items(), "sizes")
    report({name: _measure(trades, users, rounds, seed) for name, trades in sizes}, as_json)


def _measure(trades: int, users: int, rounds: int, seed: int) -> dict[str, object]:
    with scratch_folder() as folder, Journal(folder.journal, writable=True) as journal:
        _write(journal, _commands(trades, users, seed), 2 * trades)
        replica = empty_replica(journal)
        started = time.perf_counter()
        catch_up(replica, journal)
        replayed = time.perf_counter()
        rebuild_views(folder, journal)
        built = time.perf_counter()
        state = replica.engine
        with Views(folder.views, journal) as views:
            source = Source(state, state.time, views)
            costs = {
                name: round(median(_seconds(source, *call) for _ in range(rounds)) * MICROSECONDS)
                for name, call in QUERIES.items()
            }
        size = (folder.views / DATA_FILE).stat().st_size
    return {
        "trades": state.last_deal_id,
        "commands_per_second": round(state.sequence / (built - replayed)),
        "commands_per_second_without_views": round(state.sequence / (replayed - started)),
        "bytes_per_trade": round(size / state.last_deal_id),
        "query_microseconds": costs,
    }


def _commands(trades: int, users: int, seed: int) -> Iterator[Command]:
    """Every second order trades. User 1 makes the first deal, and the rare market's only one."""
    chance = random.Random(seed)
    yield from opening()
    yield SetMarket(RARE_MARKET, "BTC", "USDT", STOCK_PREC, MONEY_PREC, 4)
    for user, asset in itertools.product(range(USERS + 1, users + 1), ("BTC", "USDT")):
        yield UpdateBalance(user, 0, asset, "deposit", 1, 10**31)
    for trade in range(trades):
        price = MIDDLE_PRICE + chance.randrange(-50, 50)
        for side in chance.choice(((ASK, BID), (BID, ASK))):
            user, market = (chance.randint(1, users), MARKET) if trade else (1, RARE_MARKET)
            yield PutOrder(user, 0, market, side, LIMIT, 10**STOCK_PREC // 100, price, 20, 10)


def _write(journal: Journal, commands: Iterator[Command], count: int) -> None:
    replica = empty_replica(journal)
    engine = replica.engine
    records = []
    while some := list(itertools.islice(commands, BATCH)):
        stamp = START * MICROSECONDS + (END - START) * MICROSECONDS * engine.last_order_id // count
        batch = Batch(engine.sequence + 1, stamp, engine.sequence, engine.checksum(), some)
        records.append(encode_batch(batch, replica.position.head))
        replica.run(some, stamp)
        replica.position = position_after(records[-1], replica.position)
    journal.store.append(records)


def _seconds(source: Source, name: object, *params: object) -> float:
    method = FACES["main"].methods[str(name)]
    started = time.perf_counter()
    encode(method.handler(source, *method.parse(list(params), source.state)))
    return time.perf_counter() - started
