from datetime import UTC, datetime
from decimal import Decimal

import pytest

from tests.support.signer import order, request


def status(trader, placed):
    return trader.call("spots:getOrder", orderId=placed["id"])["status"]


def ids(rows):
    return [str(row["id"]) for row in rows]


def test_a_signed_order_meets_a_backend_order_and_pays_its_fee_in_money(user, venue):
    seller, buyer = user(BTC="1"), user(USDT="1000")
    venue.sell(seller.id, "1", at="90")

    placed = buyer.buy(2, at=100)

    assert (placed["status"], placed["unfilledQuantity"]) == ("PARTIAL_FILLED", 1)
    assert (placed["fillPrice"], placed["fee"]) == (90, Decimal("0.18"))
    assert (buyer.balance("BTC"), buyer.balance("USDT")) == (("1", "0"), ("809.72", "100.1"))
    assert venue.call("order.depth", "BTCUSDT", 5, "0")["bids"] == [["100", "1"]]


def test_a_tenth_and_two_tenths_are_three_tenths_on_the_wire(user, public):
    seller = user(BTC="0.3")
    seller.sell(0.1, at=100)
    seller.sell(0.2, at=101)

    accounts = seller.post(request("spots:accounts")).text
    book = public.post(request("spotsKline:orderBook", symbol="BTC_USDT")).text

    assert '"available":0,"frozen":0.3,' in accounts
    assert '"sellOrders":[[100,0.1,0.1],[101,0.2,0.3]]' in book


@pytest.mark.parametrize("spelling", ["0.0000006722", "6.722e-7", '"0.0000006722"'])
def test_a_tiny_price_and_a_huge_quantity_survive_a_round_trip(user, spelling):
    quantity = "12345678901234567890123"
    seller = user(CTHAI=quantity)
    body = request("spots:createOrder", order=order("SHORT", int(quantity), "?", "CTHAI_USDT"))

    placed = seller.post(body.replace('"?"', spelling))
    seller.call("spots:batchCancel", orderIds=[placed.json()["result"]["id"]])

    for text in (placed.text, seller.post(request("spots:closed")).text):
        assert '"price":0.0000006722,' in text
        assert f'"quantity":{quantity},' in text


def test_a_market_buy_takes_its_quantity_in_stock(user):
    seller, buyer = user(BTC="3"), user(USDT="1000")
    seller.sell(1, at=100)
    seller.sell(2, at=101)

    filled, short = buyer.buy("1.5"), buyer.buy(2)

    assert (filled["status"], filled["quantity"]) == ("FULLY_FILLED", Decimal("1.5"))
    assert (filled["fillPrice"], filled["fee"]) == (Decimal("100.3333333333"), Decimal("0.301"))
    assert (short["status"], short["unfilledQuantity"]) == ("PARTIAL_CANCELLED", Decimal("0.5"))
    assert buyer.call("spots:closed")["results"] == [short, filled]
    assert buyer.balance("BTC") == ("3", "0")


def test_every_status_of_an_order_is_shown_and_kept(user):
    seller, buyer = user(BTC="9"), user(USDT="1000")
    filled, partly, untouched = (seller.sell(1, at=price) for price in (100, 101, 102))
    missed = buyer.buy(1, at=99, immediateOrCancel=True)
    buyer.buy("1.5", at=101, fillOrKill=True)
    orders = (filled, partly, untouched)
    assert [status(seller, each) for each in orders] == [
        "FULLY_FILLED",
        "PARTIAL_FILLED",
        "PENDING",
    ]

    seller.call("spots:batchCancel", orderIds=[partly["id"], int(untouched["id"])])

    ended = ["FULLY_FILLED", "PARTIAL_CANCELLED", "FULLY_CANCELLED"]
    assert [status(seller, each) for each in orders] == ended
    assert [each["status"] for each in seller.call("spots:closed")["results"]] == ended[::-1]
    assert missed["status"] == status(buyer, missed) == "FULLY_CANCELLED"


def test_an_order_that_never_traded_stays_out_of_the_backends_history(user, venue):
    buyer = user(USDT="10")
    missed = buyer.buy(1, at=1, immediateOrCancel=True)

    assert ids(buyer.call("spots:closed")["results"]) == [missed["id"]]
    assert venue.call("order.finished", buyer.id, 0, "BTCUSDT", 0, 0, 0, 10, 0)["records"] == []


def test_the_backends_orders_and_stops_are_seen_and_cancelled_here(user, venue):
    trader, other = user(BTC="1", USDT="100"), user(BTC="1", USDT="500")
    other.sell(1, at=100)
    by_money = venue.call("order.put_market", trader.id, 0, "BTCUSDT", 2, "50", "0.01")
    cancelled, failing = (
        venue.call("order.put_stop_limit", trader.id, 0, "BTCUSDT", 1, "5", stop, "80", "0", "0")
        for stop in ("110", "90")
    )
    waiting = trader.call("spots:open")["order"]
    assert [(each["status"], each["triggerOn"], each["triggerDirection"]) for each in waiting] == [
        ("STOP_PENDING", 90, "SHORT"),
        ("STOP_PENDING", 110, "LONG"),
    ]

    assert trader.call("spots:batchCancel", orderIds=[cancelled["id"]]) == {"code": 0}
    venue.call("market.self_deal", "BTCUSDT", "1", "90", 1)

    closed = trader.call("spots:closed")["results"]
    assert ids(closed) == ids([failing, cancelled, by_money])
    assert [each["status"] for each in closed] == ["STOP_FAILED", "STOP_CANCELLED", "FULLY_FILLED"]
    assert status(trader, failing) == "STOP_FAILED"
    bought = closed[2]
    assert (bought["quantity"], bought["fee"]) == (Decimal("0.5"), Decimal("0.005"))
    assert not bought["chargeQuote"]


def test_a_hidden_order_is_out_of_the_book_and_pays_the_takers_rate(user, public):
    seller, buyer = user(BTC="1"), user(USDT="200")
    hidden = seller.sell(1, at=100, hidden=True)
    assert public.call("spotsKline:orderBook", symbol="BTC_USDT")["sellOrders"] == []

    buyer.buy(1, at=100)

    assert seller.call("spots:getOrder", orderId=hidden["id"])["fee"] == Decimal("0.2")


@pytest.mark.parametrize(
    ("refused", "code"),
    [
        (order("LONG", 3, 100), 10),
        (order("LONG", "0.0001", 100), 11),
        (order("SHORT", 1), 12),
        (order("LONG", 2, 100, fillOrKill=True), 13),
        (order("LONG", 1, 100, postOnly=True), 14),
    ],
)
def test_a_business_refusal_is_status_200_and_changes_nothing(user, refused, code):
    user(BTC="1").sell(1, at=100)
    trader = user(BTC="1", USDT="300")

    assert trader.error("spots:createOrder", order=refused)[:2] == (200, code)
    assert trader.balance("USDT") == ("300", "0")
    assert trader.call("spots:closed")["results"] == []


def test_a_halted_market_takes_no_order(user, venue):
    venue.call("market.halt", "ETHUSDT")
    refusal = user(USDT="9").error("spots:createOrder", order=order("LONG", 1, 1, "ETH_USDT"))
    venue.call("market.resume", "ETHUSDT")

    assert refusal[:2] == (200, 20)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"quantity": "NaN"}, "quantity: is not a decimal"),
        ({"quantity": -1}, "quantity: must be above 0"),
        ({"price": None}, "price: a LIMIT order needs one"),
        ({"price": 0.001}, "price: a LIMIT order needs one"),
        ({"type": "MARKET"}, "price: a MARKET order has none"),
        ({"direction": "UP"}, "direction: must be `LONG` or `SHORT`"),
        ({"postOnly": True, "fillOrKill": True}, "postOnly:"),
        ({"postonly": True}, "the nearest is postOnly"),
        ({"triggerOn": 5}, "'triggerOn' is not a parameter"),
        ({"marginTrade": True}, "marginTrade: must be `false`"),
        ({"clientOrderId": "<b>"}, "clientOrderId: must be up to 36"),
    ],
)
def test_a_bad_order_is_refused_by_name(user, change, cause):
    status, code, data = user().error("spots:createOrder", order=order("LONG", 1, 1) | change)

    assert (status, code) == (400, -32602)
    assert cause in data


def test_a_repeated_client_order_id_gives_the_first_order_as_it_is_now(user):
    trader, other = user(USDT="100"), user(USDT="100")
    first = trader.buy(1, at=10, clientOrderId="mine")

    assert trader.buy(1, at=10, clientOrderId="mine") == first
    other_terms = order("LONG", 2, 11, clientOrderId="mine")
    assert trader.error("spots:createOrder", order=other_terms)[:2] == (200, 25)
    assert trader.call("spots:getOrder", clientOrderId="mine") == first
    assert other.buy(1, at=10, clientOrderId="mine")["id"] != first["id"]

    assert trader.call("spots:batchCancel", clientOrderIds=["mine"]) == {"code": 0}
    again = trader.buy(1, at=10, clientOrderId="mine")
    assert (again["id"], again["status"]) == (first["id"], "FULLY_CANCELLED")
    assert trader.balance("USDT") == ("100", "0")


def test_another_users_or_accounts_order_is_not_found(user, venue):
    owner, other = user(USDT="100"), user()
    resting, ended = owner.buy(1, at=10), owner.buy(1, at=10, immediateOrCancel=True)
    venue.call("asset.update", other.id, 1, "USDT", "deposit", 1, "10")
    aside = venue.call("order.put_limit", other.id, 1, "MARGIN", 2, "1", "1", "0", "0")

    cancelled = other.call("spots:batchCancel", orderIds=[resting["id"], aside["id"]])

    assert cancelled == {"code": 0, "notFound": ids([resting, aside])}
    for each in (resting, ended, aside):
        assert other.error("spots:getOrder", orderId=each["id"])[:2] == (200, 15)
    assert status(owner, resting) == "PENDING"
    assert other.call("spots:open")["order"] == []


def test_open_orders_span_markets_and_so_does_a_cancel(user):
    trader = user(USDT="100")
    btc, eth = trader.buy(1, at=10), trader.buy(1, at=10, symbol="ETH_USDT")

    assert trader.call("spots:open")["order"] == [eth, btc]
    assert trader.call("spots:open", symbolName="BTC_USDT")["order"] == [btc]
    assert trader.call("spots:open", offsetId=eth["id"])["order"] == [btc]
    assert trader.call("spots:batchCancel", orderIds=ids([btc, eth, btc])) == {"code": 0}
    assert trader.call("spots:open")["account"]["USDT"]["frozen"] == 0


def test_closed_orders_come_in_pages_by_month_and_symbol(user):
    trader = user(USDT="100")
    symbols = ["BTC_USDT", "ETH_USDT"] * 3
    placed = [trader.buy(1, at=1, symbol=each) for each in symbols]
    for index in (3, 0, 5, 1, 4, 2):
        trader.call("spots:batchCancel", orderIds=[placed[index]["id"]])
    month = datetime.fromtimestamp(placed[0]["createdAt"] / 1000, UTC).strftime("%Y%m")

    first = trader.call("spots:closed", limit=4, range=month)
    rest = trader.call("spots:closed", limit=2, offsetId=first["nextOffsetId"])

    assert ids(first["results"] + rest["results"]) == ids(placed[::-1])
    assert (first["hasMore"], rest["hasMore"], rest["range"]) == (True, False, month)
    assert ids(trader.call("spots:closed", symbolName="ETH_USDT")["results"]) == ids(placed[::-2])
    for other_month in ("202207", "399912"):
        assert trader.call("spots:closed", range=other_month)["results"] == []


def test_changes_and_matches_can_be_followed_through_one_crowded_millisecond(user, venue):
    seller, buyer = user(BTC="200"), user(USDT="100000")
    ask = ("order.put_limit", seller.id, 0, "BTCUSDT", 1, "1", "100", "0", "0.001")
    asks = [each["result"] for each in venue.batch([ask] * 130)]
    sweep = buyer.buy("129.5")

    def follow(method):
        rows, after = [], {"updateAt": sweep["createdAt"]}
        while page := seller.call(method, symbol="BTC_USDT", **after):
            assert len(page) <= 100
            rows += page
            last = page[-1]
            after = {"updateAt": last.get("updateAt", last["createAt"]), "offsetId": last["id"]}
        return rows

    changes, matches = follow("spotsKline:orderChanges"), follow("spotsKline:orderMatches")

    assert ids(changes) == [each["orderId"] for each in matches] == ids(asks)
    assert [each["status"] for each in changes[-2:]] == ["FULLY_FILLED", "PARTIAL_FILLED"]
    assert sum(each["fee"] for each in matches) == Decimal("12.95")
    assert seller.call("spotsKline:orderChanges", symbol="ETH_USDT") == []


def test_a_cancel_is_a_change_at_the_time_of_the_cancel(user):
    trader = user(USDT="100")
    old = trader.buy(1, at=1)
    while (new := trader.buy("0.001", at=1))["createdAt"] == old["createdAt"]:
        pass

    trader.call("spots:batchCancel", orderIds=[old["id"]])

    changes = trader.call("spotsKline:orderChanges", symbol="BTC_USDT", updateAt=new["createdAt"])
    assert {str(each["id"]): each["status"] for each in changes} == {
        old["id"]: "FULLY_CANCELLED",
        new["id"]: "PENDING",
    }


def test_a_user_reads_their_id_their_rates_and_whether_they_are_suspended(user, venue):
    trader = user()
    usual = {"makerFeeRate": Decimal("0.001"), "takerFeeRate": Decimal("0.002")}
    before = trader.call("spots:user")

    venue.call("user.set_fees", trader.id, "ETHUSDT", "0.0005", "0")
    venue.call("user.suspend", trader.id)

    after = trader.call("spots:user")
    assert (before["userId"], before["suspended"]) == (str(trader.id), False)
    assert before["fees"]["ETH_USDT"] == after["fees"]["BTC_USDT"] == usual
    assert after["fees"]["ETH_USDT"] == {"makerFeeRate": 0, "takerFeeRate": Decimal("0.0005")}
    assert after["suspended"] and "MARGIN" not in after["fees"]
