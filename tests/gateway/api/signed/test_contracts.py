from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest


@pytest.fixture
def index(venue):
    def move(price, name="BTCUSDT"):
        venue.call("index.set", name, price)

    move("100")
    move("100", "ETHUSDT")
    return move


def terms(direction=0, symbol="btcusdt", **more):
    return {"symbol": symbol, "leverage": 10, "amount": 100, "direction": direction, **more}


def place(trader, *arguments, **more):
    method = "cfd:pend" if "pendingPrice" in more else "cfd:place"
    return trader.call(method, order=terms(*arguments, **more))["data"]


def codes(trader, name, **filters):
    return [each["code"] for each in trader.call(f"cfd:{name}List", tradeVO=filters)["data"]]


def get(trader, position):
    return trader.call("cfd:get", code=position["code"])["data"]


def test_a_position_freezes_its_margin_and_settles_at_the_index(user, index):
    trader = user(USDT="200")
    position = place(trader)
    assert trader.balance("USDT") == ("99", "100")
    assert codes(trader, "holding") == [position["code"]]

    index("103.5")
    assert get(trader, position)["currentPrice"] == Decimal("103.5")
    settled = trader.call("cfd:settle", code=position["code"])["data"]

    assert (settled["profit"], settled["settlement"]) == (35, Decimal("103.5"))
    assert (settled["orderStatus"], settled["holding"]) == (1, False)
    assert trader.balance("USDT") == ("234", "0")
    assert trader.call("cfd:historyList")["data"] == [settled] == [get(trader, position)]
    assert codes(trader, "holding") == []


def test_the_index_reaches_changed_limits(user, index):
    trader = user(USDT="300")
    long, short = place(trader, 0), place(trader, 1)
    change = "cfd:changeTargetProfitAndStopLoss"
    changed = trader.call(change, code=long["code"], targetProfit=102)["data"]
    trader.call(change, code=short["code"], targetProfit=0, stopLoss="101.5")
    assert (changed["targetProfit"], changed["stopLoss"]) == (102, 91)
    assert trader.error(change, code=long["code"], stopLoss=101)[:2] == (200, 19)

    index("102.5")

    assert (get(trader, long)["profit"], get(trader, short)["profit"]) == (25, -25)


def test_a_pending_position_opens_at_its_price_or_is_cancelled(user, index):
    trader = user(USDT="300")
    opening, cancelled = place(trader, pendingPrice=95), place(trader, pendingPrice=50)
    assert codes(trader, "pending") == [cancelled["code"], opening["code"]]
    assert (opening["holding"], opening["normal"], opening["strikePrice"]) == (False, False, 95)

    index("94")
    trader.call("cfd:cancel", code=cancelled["code"])

    assert (get(trader, opening)["holding"], get(trader, opening)["strikePrice"]) == (True, 94)
    assert get(trader, cancelled)["orderStatus"] == 2
    assert codes(trader, "pending") == []
    assert trader.balance("USDT") == ("199", "100")


def test_a_pending_position_that_cannot_pay_its_charge_is_cancelled_by_the_system(user, index):
    trader = user(USDT="100")
    position = place(trader, pendingPrice=101)

    index("101")

    assert get(trader, position)["orderStatus"] == 3
    assert trader.balance("USDT") == ("100", "0")


def test_appended_margin_is_frozen(user, index):
    trader = user(USDT="200")

    position = trader.call("cfd:append", code=place(trader)["code"], appendAmount=0.3)["data"]

    assert (position["amount"], position["margin"]) == (100, Decimal("100.3"))
    assert trader.balance("USDT") == ("98.7", "100.3")


def test_another_users_position_is_not_found(user, index):
    owner, other = user(USDT="300"), user(USDT="300")
    held, settled = place(owner)["code"], place(owner)["code"]
    owner.call("cfd:settle", code=settled)

    for code in (held, settled, "8241670ea9d64ec7916a2f2535943711"):
        for method in ("cfd:get", "cfd:settle", "cfd:cancel"):
            assert other.error(method, code=code)[:2] == (200, 16)
        assert other.error("cfd:append", code=code, appendAmount=1)[:2] == (200, 16)
        assert codes(other, "holding", code=code) == codes(other, "history", code=code) == []


@pytest.mark.parametrize(
    ("change", "refusal"),
    [
        ({"amount": 20_000}, (200, 10)),
        ({"amount": "1e-9"}, (200, 11)),
        ({"symbol": "silent"}, (200, 17)),
        ({"amount": 8_000, "leverage": 150}, (200, 18)),
        ({"leverage": 151}, (400, -32602)),
        ({"direction": 2}, (400, -32602)),
        ({"symbol": "BTC_USDT"}, (400, -32602)),
        ({"stopLoss": 99}, (400, -32602)),
    ],
)
def test_a_refused_position_costs_nothing(user, index, change, refusal):
    trader = user(USDT="10000")

    assert trader.error("cfd:place", order=terms() | change)[:2] == refusal
    assert trader.balance("USDT") == ("10000", "0")


@pytest.mark.parametrize("name", ["holding", "history"])
def test_lists_are_filtered_and_paged(user, index, name):
    trader = user(USDT="1000")
    placed = [place(trader, 0), place(trader, 1), place(trader, 1, "ethusdt")]
    long, short, eth = (each["code"] for each in placed)
    for code in (short, eth, long) if name == "history" else ():
        trader.call("cfd:settle", code=code)
    began = datetime.fromtimestamp(placed[0]["orderTime"] // 1000, UTC)
    then, later = (f"{began + timedelta(hours=n):%Y-%m-%d %H:%M:%S}" for n in (0, 1))

    assert codes(trader, name, direction="", code="", begin=then, end=later) == [eth, short, long]
    assert codes(trader, name, direction=1) == codes(trader, name, code=long) == [long]
    assert codes(trader, name, direction="2", currencyName="btcusdt") == [short]
    assert codes(trader, name, code=long, direction=2) == []
    assert codes(trader, name, end=then) == codes(trader, name, begin=later) == []
    assert codes(trader, name, offsetCode=eth, limit=1) == [short]
