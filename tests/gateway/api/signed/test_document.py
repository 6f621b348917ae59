"""The API's document, as its examples show it."""

import json
import re
from decimal import Decimal

import pytest

from tests.support.signer import exact


@pytest.fixture(scope="module")
def examples(shared):
    """Each (request, reply) of the REST chapter."""
    text = (shared / "api" / "signed-api.md").read_text()
    chapter = text.partition("# Rest Api")[2].partition("# WebSocket Api")[0]
    blocks = re.findall(r"```json\n(.*?)```", chapter, re.DOTALL)
    plain = [re.sub(r",(\s*})", r"\1", re.sub(r"(?<!:)//.*", "", each)) for each in blocks]
    return list(zip(map(json.loads, plain[::2]), map(exact, plain[1::2]), strict=True))


def assert_same_shape(ours, theirs, place):
    if isinstance(theirs, dict):
        assert isinstance(ours, dict), place
        for name, value in theirs.items():
            is_foreign_asset = name.isupper() and name not in ours
            assert_same_shape(ours["BTC" if is_foreign_asset else name], value, f"{place}.{name}")
    elif isinstance(theirs, list):
        assert isinstance(ours, list) and ours, place
        if not isinstance(theirs[0], dict | list | str):
            assert len(ours) == len(theirs), place
        for each in ours:
            assert_same_shape(each, theirs[0], f"{place}[]")
    elif theirs is not None:  # null in an example says nothing of the type
        numbers = {int, Decimal}
        assert type(ours) is type(theirs) or {type(ours), type(theirs)} == numbers, (place, ours)


@pytest.fixture
def trader(user, venue):
    """One who has something in every list."""
    trader, other = user(USDT="100000"), user(BTC="9", ETH="9")
    for symbol in ("BTC_USDT", "ETH_USDT"):
        other.sell(2, at=30_000, symbol=symbol)
        trader.buy(1, at=30_000, symbol=symbol, clientOrderId=f"filled-{symbol}")
    trader.resting = trader.buy(1, at=10, clientOrderId="resting")
    venue.call("index.set", "BTCUSDT", "100")
    terms = {"symbol": "btcusdt", "leverage": 2, "amount": 10, "direction": 0}
    trader.call("cfd:settle", code=trader.call("cfd:place", order=terms)["data"]["code"])
    trader.call("cfd:place", order=terms)
    trader.call("cfd:pend", order=terms | {"pendingPrice": 1})
    return trader


def test_each_example_request_gets_the_examples_fields_and_types(examples, trader):
    assert len(examples) == 21
    with trader.websocket() as socket:
        # The order comes last: it has no clientOrderId, where the lists' examples have one.
        for asked, shown in sorted(examples, key=lambda pair: "order" in pair[0]["params"]):
            method, params = asked["method"], asked["params"]
            if method == "spots:getOrder":
                params = {"orderId": int(trader.resting["id"])}
            if "tradeVO" in params:
                assert trader.call(method, **params)["data"] == []  # its dates are in 2022
                params = {"tradeVO": params["tradeVO"] | {"end": ""}}
            body = json.dumps(asked | {"params": params})
            socket.send(body)

            for reply in (exact(socket.recv(60)), exact(trader.post(body).text)):
                assert reply["id"] == asked["id"]
                if method in ("cfd:historyList", "cfd:pendingList"):
                    # Their examples show held positions, which alone have a next fee.
                    assert reply["result"]["data"][0]["nextDeductingOverNightFeeTime"] is None
                    reply["result"]["data"][0]["nextDeductingOverNightFeeTime"] = 0
                assert_same_shape(reply, shown, method)


def test_the_two_example_positions_are_reproduced_to_the_digit(examples, user, venue):
    [shown] = [reply for asked, reply in examples if asked["method"] == "cfd:holdingList"]
    theirs, trader = shown["result"]["data"], user(USDT="2000")
    for each in reversed(theirs):
        venue.call("index.set", "BTCUSDT", str(each["strikePrice"]))
        terms = {"amount": int(each["amount"]), "leverage": int(each["lever"]), "direction": 0}
        trader.call("cfd:place", order={"symbol": "btcusdt", **terms})

    ours = trader.call("cfd:holdingList")["data"]

    next_fee = "nextDeductingOverNightFeeTime"
    particular = {"code", "account", "superior", "orderTime", "currentPrice", next_fee}
    for our, their in zip(ours, theirs, strict=True):
        names = their.keys() - particular
        assert {name: our[name] for name in names} == {name: their[name] for name in names}
        assert our[next_fee] % 86_400_000 == their[next_fee] % 86_400_000
        assert 0 < our[next_fee] - our["orderTime"] <= 86_400_000
