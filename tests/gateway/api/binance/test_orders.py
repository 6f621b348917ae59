import pytest

from tests.support.binance import numbers, terms
from tests.support.signer import Signer

GUARDS = """
tick = "0.5"
step = "0.01"
min_amount = "0.015"
min_value = "5"
price_band = "0.1"
open_orders_max = 2
self_trade = "cancel_taker"
"""
guarded = pytest.mark.parametrize("market_settings", [GUARDS], ids=[""])


@pytest.fixture
def last_at_100(venue, symbol):
    venue.call("market.self_deal", symbol, "1", "100", 1)


def test_a_reply_has_each_fill_with_its_fee_in_what_was_received(alice, bob):
    alice.sell("1", "100")
    alice.sell("1", "101")

    order = bob.buy("1.5", "102")

    assert [
        (*numbers(each, "price", "qty", "commission"), each["commissionAsset"])
        for each in order["fills"]
    ] == [
        ("100", "1", "0.002", "BTC"),
        ("101", "0.5", "0.001", "BTC"),
    ]
    assert (order["status"], order["price"], order["cummulativeQuoteQty"]) == (
        "FILLED",
        "102.00000000",
        "150.50000000",
    )
    assert bob.balances() == {"BTC": ("11.497", "0"), "USDT": ("849.5", "0")}
    assert alice.balances() == {"BTC": ("8", "0.5"), "USDT": ("1150.3495", "0")}


@pytest.mark.parametrize("side", ["BUY", "SELL"])
@pytest.mark.parametrize("size", [{"quantity": "0.5"}, {"quoteOrderQty": "50.000001"}])
def test_a_market_order_is_by_stock_or_by_money_on_either_side(alice, bob, side, size):
    (alice.sell if side == "BUY" else alice.buy)("1", "100")

    order = bob.call("POST", "order", side=side, type="MARKET", **size)

    for shown in (order, bob.order(order)):
        assert (shown["status"], shown["type"]) == ("FILLED", "MARKET")
        assert numbers(
            shown, "origQty", "executedQty", "cummulativeQuoteQty", "origQuoteOrderQty"
        ) == (
            "0.5",
            "0.5",
            "50",
            size.get("quoteOrderQty", "0"),
        )


@pytest.mark.parametrize(
    "order",
    [
        terms("BUY", "1", "100", timeInForce="FOK"),
        terms("BUY", "1", "100", timeInForce="IOC"),
        terms("BUY", "1"),
        terms("SELL", None, quoteOrderQty="10"),
    ],
)
def test_an_order_with_nothing_to_take_has_an_id_and_is_expired(alice, order):
    placed = alice.call("POST", "order", **order)

    assert placed["status"] == alice.order(placed)["status"] == "EXPIRED"
    assert alice.order(placed)["timeInForce"] == order.get("timeInForce", "GTC")


@pytest.mark.parametrize(
    ("mode", "taker", "maker"),
    [
        ("NONE", "FILLED", "FILLED"),
        ("EXPIRE_TAKER", "EXPIRED_IN_MATCH", "NEW"),
        ("EXPIRE_MAKER", "NEW", "EXPIRED_IN_MATCH"),
        ("EXPIRE_BOTH", "EXPIRED_IN_MATCH", "EXPIRED_IN_MATCH"),
    ],
)
def test_self_trade_prevention(alice, mode, taker, maker):
    resting = alice.sell("1", "100")

    order = alice.buy("1", "100", selfTradePreventionMode=mode)

    assert (order["status"], order["selfTradePreventionMode"]) == (taker, mode)
    assert alice.order(resting)["status"] == maker


@pytest.mark.parametrize("limit", ["", "_LIMIT"])
@pytest.mark.parametrize(
    ("kind", "side", "stop_price"),
    [
        ("STOP_LOSS", "SELL", "90"),
        ("STOP_LOSS", "BUY", "110"),
        ("TAKE_PROFIT", "SELL", "110"),
        ("TAKE_PROFIT", "BUY", "90"),
    ],
)
def test_a_stop_keeps_its_id_and_its_type(
    alice, bob, trader, last_at_100, kind, side, stop_price, limit
):
    order = terms(side, "1", limit and stop_price, type=kind + limit, stopPrice=stop_price)
    wrong = order | {"stopPrice": 200 - int(stop_price)}
    assert alice.error("POST", "order", **wrong) == (-2010, "Stop price would trigger immediately.")
    stop = alice.call("POST", "order", **order)
    assert "status" not in stop
    assert alice.get("openOrders") == [waiting := alice.order(stop)]
    assert (waiting["status"], waiting["type"], waiting["isWorking"]) == (
        "NEW",
        kind + limit,
        False,
    )

    (bob.buy if side == "SELL" else bob.sell)("2", stop_price)
    trader().call("POST", "order", **terms(side, "1"))

    assert alice.get("allOrders") == [fired := alice.order(stop)]
    assert (fired["status"], fired["type"], fired["orderId"]) == (
        "FILLED",
        kind + limit,
        stop["orderId"],
    )
    assert (numbers(fired, "stopPrice"), fired["time"]) == ((stop_price,), waiting["time"])


def test_a_client_id_is_taken_while_its_order_is_open_and_finds_it_afterwards(alice, bob):
    first = alice.sell("1", "100", newClientOrderId="a.b:c/d-e_f")
    again = terms("SELL", "1", "100", newClientOrderId="a.b:c/d-e_f")
    assert alice.error("POST", "order", **again) == (-2010, "Duplicate order sent.")
    bob.buy("1", "100", newClientOrderId="a.b:c/d-e_f")
    assert alice.get("order", origClientOrderId="a.b:c/d-e_f")["orderId"] == first["orderId"]

    second = alice.call("POST", "order", **again)
    cancelled = alice.call(
        "DELETE", "order", origClientOrderId="a.b:c/d-e_f", newClientOrderId="why"
    )

    assert (cancelled["origClientOrderId"], cancelled["clientOrderId"]) == ("a.b:c/d-e_f", "why")
    found = alice.get("order", origClientOrderId="a.b:c/d-e_f")
    assert (found["orderId"], found["status"]) == (second["orderId"], "CANCELED")


def test_a_made_up_client_id_works_like_any_other(alice, bob):
    name = {"origClientOrderId": (made_up := alice.sell("1", "100")["clientOrderId"])}

    assert (
        alice.error("POST", "order", **terms("SELL", "1", "101", newClientOrderId=made_up))[1]
        == "Duplicate order sent."
    )
    assert bob.error("DELETE", "order", **name) == (-2011, "Unknown order sent.")
    assert alice.call("DELETE", "order", **name)["origClientOrderId"] == made_up
    assert alice.get("order", **name)["status"] == "CANCELED"
    assert bob.error("GET", "order", **name) == (-2013, "Order does not exist.")


def test_a_cancel_must_match_every_name_and_its_restriction(alice, bob):
    name = {"orderId": alice.sell("2", "100", newClientOrderId="mine")["orderId"]}
    restricted = (-2011, "Order was not canceled due to cancel restrictions.")

    for wrong in (
        {"symbol": "ETHUSDT"},
        {"origClientOrderId": "other"},
        {"orderId": 0, "origClientOrderId": "mine"},
    ):
        assert alice.error("DELETE", "order", **name | wrong) == (-2011, "Unknown order sent.")
        assert alice.error("GET", "order", **name | wrong) == (-2013, "Order does not exist.")
    assert (
        alice.error("DELETE", "order", **name, cancelRestrictions="ONLY_PARTIALLY_FILLED")
        == restricted
    )
    bob.buy("1", "100")
    assert alice.error("DELETE", "order", **name, cancelRestrictions="ONLY_NEW") == restricted

    cancelled = alice.call(
        "DELETE",
        "order",
        **name,
        origClientOrderId="mine",
        cancelRestrictions="ONLY_PARTIALLY_FILLED",
    )
    assert (cancelled["status"], *numbers(cancelled, "executedQty")) == ("CANCELED", "1")


def test_cancelling_all_takes_the_stops_too(alice, last_at_100):
    alice.sell("1", "110")
    alice.sell("1", type="STOP_LOSS", stopPrice="90")
    assert alice.balances()["BTC"] == ("8", "2")

    cancelled = alice.call("DELETE", "openOrders")

    assert [(each["type"], each["status"]) for each in cancelled] == [
        ("LIMIT", "CANCELED"),
        ("STOP_LOSS", "CANCELED"),
    ]
    assert [each["status"] for each in alice.get("allOrders")] == ["CANCELED"] * 2
    assert alice.error("DELETE", "openOrders") == (-2011, "Unknown order sent.")


def replace(trader, old_id, mode="STOP_ON_FAILURE", **order):
    order = terms("SELL", "10", "101", newClientOrderId="same") | order
    return trader.send(
        "POST",
        "order/cancelReplace",
        symbol=trader.symbol,
        cancelReplaceMode=mode,
        cancelOrderId=old_id,
        **order,
    )


def test_a_replacement_is_one_command_and_can_use_the_old_orders_funds_and_id(venue, alice, bob):
    old = alice.sell("10", "102", newClientOrderId="same")
    bob.buy("1", "101")
    before = venue.call("server.status")["sequence"]

    reply = replace(alice, old["orderId"]).json()

    assert venue.call("server.status")["sequence"] == before + 1
    assert (reply["cancelResult"], reply["cancelResponse"]["status"]) == ("SUCCESS", "CANCELED")
    new = reply["newOrderResponse"]
    assert (reply["newOrderResult"], new["status"], len(new["fills"])) == (
        "SUCCESS",
        "PARTIALLY_FILLED",
        1,
    )


@pytest.mark.parametrize(
    ("is_known", "mode", "quantity", "status", "code", "results"),
    [
        (False, "STOP_ON_FAILURE", "1", 400, -2022, ("FAILURE", "NOT_ATTEMPTED")),
        (False, "ALLOW_FAILURE", "1", 409, -2021, ("FAILURE", "SUCCESS")),
        (False, "ALLOW_FAILURE", "11", 400, -2022, ("FAILURE", "FAILURE")),
        (True, "STOP_ON_FAILURE", "11", 409, -2021, ("SUCCESS", "FAILURE")),
    ],
)
def test_a_failed_replacement_tells_what_was_done(
    alice, is_known, mode, quantity, status, code, results
):
    old = alice.sell("1", "102")

    reply = replace(alice, old["orderId"] if is_known else 10**9, mode, quantity=quantity)

    data = reply.json()["data"]
    assert (reply.status_code, reply.json()["code"]) == (status, code)
    assert (data["cancelResult"], data["newOrderResult"]) == results
    assert len(alice.get("openOrders")) == 1 - is_known + (results[1] == "SUCCESS")


@guarded
def test_a_replacement_that_is_off_the_grid_cancels_nothing(alice):
    old = alice.sell("1", "102")

    assert (
        replace(alice, old["orderId"], price="101.25").json()["msg"]
        == "Filter failure: PRICE_FILTER"
    )
    assert alice.order(old)["status"] == "NEW"


@guarded
@pytest.mark.parametrize("size", [{"quantity": "0.02"}, {"quoteOrderQty": "3"}])
def test_a_market_order_under_the_minimum_fails_its_test_and_replaces_nothing(alice, bob, size):
    old = alice.buy("1", "99")
    bob.sell("1", "100")
    new = {"side": "BUY", "type": "MARKET", **size}
    swap = {"cancelReplaceMode": "STOP_ON_FAILURE", "cancelOrderId": old["orderId"]}

    refusal = alice.error("POST", "order", **new)

    assert refusal == (-1013, "Filter failure: NOTIONAL")
    assert alice.error("POST", "order/test", **new) == refusal
    assert alice.error("POST", "order/cancelReplace", **new, **swap) == refusal
    assert alice.order(old)["status"] == "NEW"


def test_no_order_takes_a_made_up_id_while_another_goes_by_it(alice):
    first, second = alice.sell("2", "102"), alice.sell("2", "103")
    taken = {"newClientOrderId": first["clientOrderId"], "quantity": "1"}

    amend = {"orderId": second["orderId"], "newQty": "1", **taken}
    assert alice.error("PUT", "order/amend/keepPriority", **amend)[1] == "Duplicate order sent."
    assert replace(alice, second["orderId"], **taken).json()["msg"] == "Duplicate order sent."
    assert alice.get("openOrders")[1]["origQty"] == second["origQty"]
    assert replace(alice, first["orderId"], **taken).json()["newOrderResult"] == "SUCCESS"


def test_an_amend_only_shrinks_and_keeps_the_orders_place(alice, bob, trader):
    first = alice.sell("3", "100", newClientOrderId="old")
    alice.sell("1", "100", newClientOrderId="taken")
    path, name = "order/amend/keepPriority", {"origClientOrderId": "old"}
    for quantity in ("3", "4"):
        assert alice.error("PUT", path, **name, newQty=quantity)[0] == -2038
    assert alice.error("PUT", path, **name, newQty="2", newClientOrderId="taken") == (
        -2038,
        "Duplicate order sent.",
    )

    amended = alice.call("PUT", path, **name, newQty="2", newClientOrderId="new")["amendedOrder"]

    assert (amended["origClientOrderId"], amended["clientOrderId"], amended["qty"]) == (
        "old",
        "new",
        "2.00000000",
    )
    bob.buy("2", "100")
    assert alice.get("order", origClientOrderId="new") == alice.order(first)
    assert alice.order(first)["status"] == "FILLED"


@guarded
@pytest.mark.parametrize(
    ("order", "code", "message"),
    [
        ({"price": "100.25"}, -1013, "Filter failure: PRICE_FILTER"),
        ({"price": "100.001"}, -1013, "Filter failure: PRICE_FILTER"),
        ({"price": "0"}, -1013, "Filter failure: PRICE_FILTER"),
        ({"quantity": "1.001"}, -1013, "Filter failure: LOT_SIZE"),
        ({"quantity": "1e-05"}, -1013, "Filter failure: LOT_SIZE"),
        ({"quantity": "0.01"}, -1013, "Filter failure: LOT_SIZE"),
        ({"quantity": "0.04"}, -1013, "Filter failure: NOTIONAL"),
        ({"quantity": "-1"}, -1100, "Illegal characters found in parameter 'quantity'."),
        ({"price": "NaN"}, -1100, "Illegal characters found in parameter 'price'."),
        (
            {"newClientOrderId": "x" * 37},
            -1100,
            "Illegal characters found in parameter 'newClientOrderId'.",
        ),
        ({"symbol": "NOPE"}, -1121, "Invalid symbol."),
        ({"side": "LONG"}, -1117, "Invalid side."),
        ({"type": "OCO"}, -1116, "Invalid orderType."),
        ({"timeInForce": "GTD"}, -1115, "Invalid timeInForce."),
        (
            {"timeInForce": None},
            -1102,
            "Mandatory parameter 'timeInForce' was not sent, was empty/null, or malformed.",
        ),
        (
            {"side": ""},
            -1102,
            "Mandatory parameter 'side' was not sent, was empty/null, or malformed.",
        ),
        ({"stopPrice": "90"}, -1106, "Parameter 'stopPrice' sent when not required."),
        ({"quoteOrderQty": "90"}, -1106, "Parameter 'quoteOrderQty' sent when not required."),
        ({"type": "MARKET"}, -1106, "Parameter 'price' sent when not required."),
        ({"icebergQty": "0.1"}, -2010, "Iceberg orders are not supported for this symbol."),
        (
            {"trailingDelta": "100"},
            -2010,
            "Trailing stop orders are not supported for this symbol.",
        ),
        (
            {"pegPriceType": "PRIMARY_PEG"},
            -2010,
            "Pegged orders are not supported for this symbol.",
        ),
    ],
)
def test_a_bad_order_is_refused_and_so_is_its_test(alice, order, code, message):
    for path in ("order", "order/test"):
        assert alice.error("POST", path, **terms("BUY", "1", "100") | order) == (code, message)
    assert alice.get("allOrders") == []


@guarded
def test_the_engines_refusals_have_binances_words(venue, alice, bob, last_at_100):
    def message(*order, **more):
        return alice.error("POST", "order", **terms(*order, **more))[1]

    bob.sell("1", "101")
    assert message("BUY", "11", "100") == "Account has insufficient balance for requested action."
    assert (
        message("BUY", "1", "101", type="LIMIT_MAKER", timeInForce=None)
        == "Order would immediately match and take."
    )
    assert message("BUY", "1", "111") == "Filter failure: PERCENT_PRICE_BY_SIDE"
    assert "self-trade prevention mode" in message("BUY", "1", "99", selfTradePreventionMode="NONE")
    assert alice.call("POST", "order/test", **terms("BUY", "1", "99", triggerPrice="leaked")) == {}
    assert [alice.buy("1", "99")["selfTradePreventionMode"] for _ in range(2)] == [
        "EXPIRE_TAKER"
    ] * 2
    assert message("BUY", "1", "99") == "Filter failure: MAX_NUM_ORDERS"
    venue.call("user.suspend", alice.id)
    assert message("BUY", "1", "99") == "This action is disabled on this account."
    assert alice.get("account")["canTrade"] is False
    venue.call("market.halt", alice.symbol)
    assert message("BUY", "1", "99") == "Market is closed."


@guarded
def test_a_symbol_has_its_filters_and_its_status(venue, public, symbol):
    [info] = public.get("exchangeInfo")["symbols"]
    filters = {each["filterType"]: each for each in info["filters"]}

    assert numbers(filters["PRICE_FILTER"], "minPrice", "tickSize") == ("0.5", "0.5")
    assert numbers(filters["LOT_SIZE"], "minQty", "stepSize") == ("0.02", "0.01")
    assert numbers(filters["NOTIONAL"], "minNotional") == ("5",)
    assert numbers(filters["PERCENT_PRICE_BY_SIDE"], "bidMultiplierUp", "askMultiplierDown") == (
        "1.1",
        "0.9",
    )
    assert filters["MAX_NUM_ORDERS"]["maxNumOrders"] == 2
    assert (info["status"], info["defaultSelfTradePreventionMode"]) == ("TRADING", "EXPIRE_TAKER")
    assert "NONE" not in info["allowedSelfTradePreventionModes"]
    for method, status in (("market.halt", "HALT"), ("call.start", "BREAK")):
        venue.call(method, symbol)
        assert public.get("exchangeInfo")["symbols"][0]["status"] == status
    assert public.error("GET", "depth", symbolStatus="TRADING")[0] == -1220
    venue.call("market.retire", symbol)
    assert symbol not in [
        each["symbol"] for each in public.get("exchangeInfo", symbol=None)["symbols"]
    ]
    assert public.error("GET", "exchangeInfo")[0] == -1121


def test_every_face_sees_the_others_orders(venue, web, alice, symbol, last_at_100):
    signer = Signer(web, alice.key, alice.id)
    own = alice.sell("1", "110")
    backend = venue.sell(alice.id, "1", at="111", market=symbol)
    signed = signer.call(
        "spots:createOrder",
        order={
            "symbol": symbol,
            "type": "LIMIT",
            "direction": "SHORT",
            "quantity": 1,
            "price": 112,
        },
    )

    ids = [own["orderId"], backend["id"], int(signed["id"])]
    assert [each["orderId"] for each in alice.get("openOrders")] == ids
    assert [int(each["id"]) for each in signer.call("spots:open")["order"]] == ids[::-1]
    assert alice.call("DELETE", "order", orderId=backend["id"])["status"] == "CANCELED"
    venue.call("order.cancel", alice.id, symbol, own["orderId"])
    assert [each["status"] for each in alice.get("allOrders")] == ["CANCELED", "CANCELED", "NEW"]


def test_a_users_own_rates_are_shown_and_charged(venue, alice, bob, symbol):
    venue.call("user.set_fees", alice.id, None, "0.01", "0")
    bob.sell("1", "100")

    assert numbers(alice.get("account/commission")["standardCommission"], "taker", "maker") == (
        "0.01",
        "0",
    )
    assert [numbers(each, "takerCommission") for each in alice.get("/sapi/v1/asset/tradeFee")] == [
        ("0.01",)
    ]
    assert numbers(alice.buy("1")["fills"][0], "commission") == ("0.01",)
