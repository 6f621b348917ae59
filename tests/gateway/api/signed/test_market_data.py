from decimal import Decimal

import pytest

SYMBOL = "NEW_COIN_USDT"


@pytest.fixture(scope="module")
def deals(venue):
    """This module alone trades in NEWUSDT."""
    for amount, price, side in (("1", "8", 2), ("2", "12", 2), ("0.5", "6", 1), ("1", "10", 1)):
        venue.call("market.self_deal", "NEWUSDT", amount, price, side)


def test_meta_lists_the_markets_of_account_zero(public):
    meta = public.call("spotsKline:meta")

    symbols = {each["name"]: each for each in meta["spotsSymbols"]}
    assert list(symbols) == ["BTC_USDT", "ETH_USDT", "CTHAI_USDT", SYMBOL]
    assert symbols["BTC_USDT"].items() >= {
        ("baseScale", 4),
        ("baseMinimumIncrement", Decimal("0.0001")),
        ("baseMinimumQuantity", Decimal("0.001")),
        ("quoteMinimumIncrement", Decimal("0.01")),
    }
    assert symbols["CTHAI_USDT"]["baseMinimumQuantity"] == 1
    listed = {each["name"]: each["symbolId"] for each in public.call("spotsKline:spotsList")}
    assert listed == {name: each["id"] for name, each in symbols.items()}


def test_tickers_cover_the_last_day(public, deals):
    ticker = public.call("spotsKline:ticker", symbol=SYMBOL)
    [among_all] = [each for each in public.call("spotsKline:allTicker") if each["symbol"] == SYMBOL]
    [listed] = [each for each in public.call("spotsKline:spotsList") if each["name"] == SYMBOL]

    figures = [8, 12, 6, 10, Decimal("4.5"), Decimal("0.25")]
    assert ticker["data"][1:] == among_all["data"][1:] == figures
    assert (listed["price"], listed["volume"], listed["changes"]) == (10, "4.5", Decimal("0.25"))


def test_the_usdt_price_is_the_last_or_zero(user, deals):
    accounts = user().call("spots:accounts")

    assert (accounts["NEW_COIN"]["usdtPrice"], accounts["USDT"]["usdtPrice"]) == (10, 0)


def test_ticks_are_the_newest_deals_oldest_first_or_those_after_an_id(public, deals):
    ticks = public.call("spotsKline:ticks", symbol=SYMBOL)

    assert [each["data"][1:3] for each in ticks] == [[1, 8], [1, 12], [0, 6], [0, 10]]
    assert public.call("spotsKline:ticks", symbol=SYMBOL, limit=2) == ticks[2:]
    after = {"sequenceId": ticks[0]["sequenceId"], "limit": 2}
    assert public.call("spotsKline:ticks", symbol=SYMBOL, **after) == ticks[1:3]


@pytest.mark.parametrize(
    "kind", ["MIN", "MIN5", "MIN15", "MIN30", "HOUR", "HOUR4", "DAY", "WEEK", "MONTH"]
)
def test_bars_run_open_high_low_close(public, deals, kind):
    bars = public.call("spotsKline:bars", symbol=SYMBOL, type=kind)

    # The deals may straddle two bars.
    assert (bars[0][1], bars[-1][4]) == (8, 10)
    assert (max(bar[2] for bar in bars), min(bar[3] for bar in bars)) == (12, 6)
    assert sum(bar[5] for bar in bars) == Decimal("4.5")
    first = bars[0][0]
    asked = {"symbol": SYMBOL, "type": kind}
    assert public.call("spotsKline:bars", **asked, start=1, end=first + 1) == bars[:1]
    assert public.call("spotsKline:bars", **asked, start=first, limit=1) == bars[:1]
    assert public.call("spotsKline:bars", **asked, end=first) == []
    assert public.call("spotsKline:bars", **asked, start=2**45) == []


def test_a_contracts_bars_are_its_indexs(public, venue):
    venue.call("index.set", "ETHUSDT", "1234.56789")

    [kline] = public.call("cfdKline:history", symbol="ethusdt", kType=2, size=1)["data"]
    [bar] = public.call("spotsKline:bars", symbol="ethusdt", type="MIN", limit=1)

    assert kline["close"] == bar[4] == Decimal("1234.56789")
    assert 0 <= bar[0] // 1000 - kline["time"] <= 60
    assert public.call("cfdKline:history", symbol="silent", kType=1, size=200)["data"] == []


def test_ping_gives_the_gap_between_the_clocks(public):
    pong = public.call("spotsKline:ping", ts=5)

    assert pong["gap"] == pong["ts"] - 5
