"""Klines, status and ranks against a naive computation from the deals."""

import random
import time
from collections import Counter
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pytest

from tapebook.engine.commands import SetIndexPrice
from tapebook.gateway.api.errors import RpcError
from tapebook.replay.views.errors import TooCostlyError
from tests.support.server import CONFIG
from tests.support.views import RICH, plain, viewed_exchange

HOUR, DAY, WEEK, MONTH = 3600, 86400, 604800, 2592000
# Summer time ends in the first three within the traffic, and begins in Adelaide and Santiago.
ZONES = [
    *("America/New_York", "Europe/Berlin", "America/St_Johns", "Australia/Adelaide"),
    *("America/Santiago", "Asia/Kathmandu", "UTC"),
]


def at(text):
    return int(datetime.fromisoformat(text).timestamp())


class Trade(NamedTuple):
    second: int
    price: Decimal
    amount: Decimal
    seller: int
    buyer: int
    market: str


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    """Bursts around month ends and changes of the clocks, with quiet days between."""
    chance = random.Random(7)
    with viewed_exchange(tmp_path_factory.mktemp("busy")) as exchange:
        users = [exchange.user(**RICH) for _ in range(8)]
        exchange.trades = []
        for day in ("08-31", "09-07", "09-30", "10-05", "10-26", "10-31", "11-02", "11-30"):
            exchange.go_to(at(f"2024-{day}T10:00Z"))
            while exchange.second < at(f"2024-{day}T10:00Z") + DAY:
                exchange.time += chance.choice([0, 400_000, 20 * 10**6, 2000 * 10**6])
                seller, buyer = chance.choices(users, k=2)
                price = Decimal(chance.randint(9000, 11000)) / 100
                amount = Decimal(chance.randint(100, 90000)) / 10000
                market = chance.choice(["BTCUSDT", "BTCUSDT", "ETHUSDT"])
                exchange.trade(seller, buyer, str(amount), str(price), market=market)
                trade = Trade(exchange.second, price, amount, seller.id, buyer.id, market)
                exchange.trades.append(trade)
                if chance.random() < 0.01:
                    exchange.commit()
        exchange.btc = [trade for trade in exchange.trades if trade.market == "BTCUSDT"]
        yield exchange


def candle(trades):
    prices = [trade.price for trade in trades]
    volume, deal = sum(t.amount for t in trades), sum(t.amount * t.price for t in trades)
    return list(map(plain, (prices[0], prices[-1], max(prices), min(prices), volume, deal)))


def label(second, interval, zone):
    """The same for all the seconds of one interval."""
    local = datetime.fromtimestamp(second, ZoneInfo(zone))
    if interval == MONTH:
        return local.month
    if interval == WEEK:
        return local.isocalendar().week
    if interval >= DAY:
        return (local.date() - date(1970, 1, 1)).days // (interval // DAY)
    if interval > HOUR:
        return local.date(), local.hour // (interval // HOUR)
    return (second + int(local.utcoffset().total_seconds())) // interval, local.utcoffset()


def naive_klines(trades, start, end, interval, zone, step):
    """Walks through time in steps that no interval is finer than."""
    rows = []
    walk = range(start - start % step - 2 * interval, end + 2 * interval, step)
    for _, run in groupby(walk, lambda second: label(second, interval, zone)):
        seconds = list(run)
        low, high = seconds[0], seconds[-1] + step
        if low < end and high > max(start, trades[0].second):
            if inside := [trade for trade in trades if low <= trade.second < high]:
                rows.append([low, *candle(inside), "BTCUSDT"])
            else:
                close = plain([trade for trade in trades if trade.second < low][-1].price)
                rows.append([low, close, close, close, close, "0", "0", "BTCUSDT"])
    return rows


@pytest.mark.parametrize("zone", ZONES)
def test_long_klines_follow_the_zone_that_is_in_force(busy, zone):
    busy.configure(f'timezone = "{zone}"\n' + CONFIG)
    start, end = at("2024-08-20T00:00Z"), busy.second + 1

    for interval in (HOUR, 4 * HOUR, DAY, 3 * DAY, WEEK, MONTH):
        wanted = naive_klines(busy.btc, start, end, interval, zone, 900)
        assert busy.call("market.kline", "BTCUSDT", 0, 0, interval) == wanted, interval

    today = [t for t in busy.btc if label(t.second, DAY, zone) == label(busy.second, DAY, zone)]
    status = busy.call("market.status_today", "BTCUSDT", dialect="classic")
    assert list(status.values()) == [plain(today[-1].price), *candle(today)]


@pytest.mark.parametrize("interval", [1, 5, 30, 60, 300, 1200, 1800])
def test_short_klines_of_any_range_equal_the_deals(busy, interval):
    chance = random.Random(interval)
    busy.configure('timezone = "Asia/Kathmandu"\n' + CONFIG)

    for trade in chance.sample(busy.btc[:-100], 8):
        start = trade.second - chance.randrange(20 * interval)
        end = start + chance.randrange(1, 40 * interval)
        step = 1 if interval < 60 else 60

        rows = busy.call("market.kline", "BTCUSDT", start, end, interval)

        assert rows == naive_klines(busy.btc, start, end, interval, "Asia/Kathmandu", step)


def test_status_is_exact_to_the_second(busy):
    for trade in random.Random(1).sample(busy.btc[:-5], 40):
        for period in (busy.second - trade.second, busy.second - trade.second - 1):
            inside = [each for each in busy.btc if each.second >= busy.second - period]

            status = busy.call("market.status", "BTCUSDT", period)

            assert status.pop("phase") == "open"
            assert list(status.values()) == [period, plain(inside[-1].price), *candle(inside)]


def ranked(amounts, totals):
    users = sorted(amounts, key=lambda user: (-amounts[user], user))
    return [[user, plain(amounts[user]), plain(totals[user])] for user in users]


def test_ranks_and_volumes_equal_the_deals_of_whole_minutes(busy):
    chance = random.Random(2)
    for _ in range(40):
        first = chance.randrange(len(busy.trades))
        last = min(first + chance.choice([0, 5, 100, 900]), len(busy.trades) - 1)
        start, end = busy.trades[first].second, busy.trades[last].second
        markets = chance.choice([["BTCUSDT"], ["ETHUSDT", "BTCUSDT", "ETHUSDT"]])
        bought, sold, spent, earned = Counter(), Counter(), Counter(), Counter()
        for t in busy.trades:
            if start // 60 <= t.second // 60 <= end // 60 and t.market in markets:
                bought[t.buyer] += t.amount
                sold[t.seller] += t.amount
                spent[t.market, t.buyer] += t.amount * t.price
                earned[t.market, t.seller] += t.amount * t.price
        totals = bought + sold
        buyers = {u: bought[u] - sold[u] for u in totals if bought[u] >= sold[u]}

        nets = busy.call("trade.net_rank", markets, start, end)
        amounts = busy.call("trade.amount_rank", markets, start, end)
        volumes = busy.call("trade.users_volume", markets, [5, 2, 3, 99], start, end)

        assert [list(row.values()) for row in nets["buy"]] == ranked(buyers, totals)
        assert [list(row.values()) for row in nets["sell"]] == ranked(sold - bought, totals)
        assert nets["total_net"] == plain(sum(buyers.values()))
        assert [list(row.values()) for row in amounts["buy"]] == ranked(bought, totals)
        assert [list(row.values()) for row in amounts["sell"]] == ranked(sold, totals)
        assert amounts["total_sell_amount"] == nets["total_amount"] == plain(sold.total())
        assert (amounts["total_users"], amounts["total_buy_users"]) == (len(totals), len(bought))
        assert volumes == {
            m: {str(u): [plain(spent[m, u]), plain(earned[m, u])] for u in (2, 3, 5, 99)}
            for m in markets
        }


def test_the_documented_ranks_are_reproduced_across_markets_of_two_precisions(tmp_path):
    with viewed_exchange(
        tmp_path, CONFIG.replace("stock_prec = 4", "stock_prec = 8", 1)
    ) as exchange:
        small, middle, large = (exchange.user(**RICH) for _ in range(3))
        exchange.trade(small, middle, "10", "1", market="ETHUSDT")
        exchange.trade(middle, large, "1813.44444445", "1")
        params = (["BTCUSDT", "ETHUSDT"], exchange.second, exchange.second)

        assert exchange.call("trade.net_rank", *params) == {
            "sell": [
                {"net": "1803.44444445", "total": "1823.44444445", "user_id": middle.id},
                {"net": "10", "total": "10", "user_id": small.id},
            ],
            "buy": [{"net": "1813.44444445", "total": "1813.44444445", "user_id": large.id}],
            "total_amount": "1823.44444445",
            "total_net": "1813.44444445",
            "total_sell_users": 2,
            "total_buy_users": 1,
        }
        assert exchange.call("trade.amount_rank", *params)["sell"] == [
            {"amount": "1813.44444445", "total_amount": "1823.44444445", "user_id": middle.id},
            {"amount": "10", "total_amount": "10", "user_id": small.id},
        ]


def test_a_rank_lists_500_users_with_the_lowest_id_first_among_equals(exchange):
    seller = exchange.user(**RICH)
    for _ in range(502):
        exchange.trade(seller, exchange.user(USDT="1"), "1", "1")

    rank = exchange.call("trade.net_rank", ["BTCUSDT"], 1, 2**63 - 1)

    assert [row["user_id"] for row in rank["buy"]] == list(range(2, 502))
    assert rank["total_buy_users"] == 502


@pytest.mark.parametrize(
    "params", [("[BTCUSDT]", 1, 2), ([], 1, 2), (["BTCUSDT"], 0, 2), (["BTCUSDT"], 3, 2)]
)
def test_a_rank_needs_a_list_of_markets_and_a_closed_range(exchange, params):
    with pytest.raises(RpcError, match="invalid argument"):
        exchange.call("trade.amount_rank", *params)


def test_klines_begin_with_the_first_deal_and_end_now(exchange):
    user = exchange.user(**RICH)
    assert exchange.call("market.kline", "BTCUSDT", 1, 2**63 - 1, MONTH) == []
    exchange.trade(user, user, "1", "100")
    first = exchange.second
    exchange.go_to(first + 9_999)

    assert len(exchange.call("market.kline", "BTCUSDT", 1, 2**63 - 1, 1)) == 10_000
    assert len(exchange.call("market.kline", "BTCUSDT", 1, 2**63 - 1, MONTH)) == 1
    assert exchange.call("market.kline", "BTCUSDT", 1, first, 1) == []
    assert exchange.call("market.kline", "BTCUSDT", 2**63 - 1, 0, DAY) == []
    exchange.go_to(first + 10_000)
    with pytest.raises(TooCostlyError, match="over 10000 rows"):
        exchange.call("market.kline", "BTCUSDT", 0, 0, 1)


@pytest.mark.parametrize("host_zone", ["Asia/Tokyo", "America/Los_Angeles"])
def test_a_week_begins_on_monday_whatever_the_hosts_zone(exchange, host_zone):
    user = exchange.user(**RICH)
    monday = at("2024-01-08T00:00Z")
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("TZ", host_zone)
            time.tzset()
            for second in (monday - 1, monday):
                exchange.go_to(second)
                exchange.trade(user, user, "1", "100")
            rows = exchange.call("market.kline", "BTCUSDT", 0, 0, WEEK)
    finally:
        time.tzset()

    assert [(row[0], row[5]) for row in rows] == [(monday - WEEK, "1"), (monday, "1")]


def test_an_hour_that_the_clocks_skip_makes_no_empty_candle(exchange):
    exchange.configure('timezone = "America/New_York"\n' + CONFIG)
    user = exchange.user(**RICH)
    exchange.go_to(at("2024-03-10T00:00-05:00"))
    exchange.trade(user, user, "1", "100")
    exchange.go_to(at("2024-03-10T06:00-04:00"))

    rows = exchange.call("market.kline", "BTCUSDT", 0, 0, 2 * HOUR)

    starts = ("00:00-05:00", "03:00-04:00", "04:00-04:00", "06:00-04:00")
    assert [row[0] for row in rows] == [at(f"2024-03-10T{each}") for each in starts]


def test_a_quiet_market_keeps_its_last_price(exchange):
    user = exchange.user(**RICH)
    exchange.trade(user, user, "1", "100")
    exchange.go_to(exchange.second + 2 * DAY)

    status = exchange.call("market.status", "BTCUSDT", DAY)
    today = exchange.call("market.status_today", "BTCUSDT", dialect="classic")

    assert (status["last"], status["open"], status["volume"]) == ("100", "0", "0")
    assert (today["last"], today["open"], today["volume"]) == ("100", "100", "0")


def test_an_index_has_klines_and_status_under_its_suffix(exchange):
    exchange.configure(CONFIG + "[indexes.BTCUSDT]\nprec = 2")
    for price in (100, 130, 90, 110):
        exchange.apply(SetIndexPrice("BTCUSDT", price * 10**18))

    rows = exchange.call("market.kline", "BTCUSDT_INDEX", 0, 0, 1)

    assert rows == [[exchange.second, "100", "110", "130", "90", "0", "0", "BTCUSDT_INDEX"]]
    assert exchange.call("market.status", "BTCUSDT_INDEX", 60)["last"] == "110"
    assert exchange.call("market.kline", "BTCUSDT", 0, 0, 1) == []
    with pytest.raises(RpcError, match="'ETHUSDT_INDEX' is not a market"):
        exchange.call("market.status", "ETHUSDT_INDEX", 60)
