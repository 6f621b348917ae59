"""The safeguards on a real server: their codes on each API, their pushes and their timer."""

import httpx
import pytest

from tests.support.server import CONFIG, wait_until
from tests.support.signer import Signer, order
from tests.support.subscriber import Subscriber

GUARDS = 'tick = "0.5"\nprice_band = "0.1"\nband_seconds = 31622400\nopen_orders_max = 1\n'


@pytest.fixture
def server(make_server):
    server = make_server(CONFIG.replace("min_amount", f"{GUARDS}min_amount", 1)).start()
    server.deposit(1, BTC="9", ETH="9", USDT="900")
    server.call("market.self_deal", "BTCUSDT", "1", "100", 1)
    return server


@pytest.fixture
def trader(server):
    with httpx.Client(base_url=f"http://{server.web}", timeout=60, trust_env=False) as web:
        yield Signer(web, server.call("apikey.create", 1, ["read", "trade"]))


def test_each_api_has_a_code_for_each_refusal(server, trader):
    resting = trader.sell(1, at=120)

    def codes(price):
        backend = server.error("order.put_limit", 1, 0, "BTCUSDT", 2, "1", price, "0", "0")
        return backend["code"], trader.error("spots:createOrder", order=order("LONG", 1, price))[1]

    assert [codes(price) for price in ("111", "100", "100.1")] == [(21, 21), (22, 22), (1, -32602)]
    assert trader.error("spots:amend", orderId=resting["id"], price=89)[1] == 21
    assert trader.error("spots:amend", orderId=99, price=89)[1] == 15
    assert trader.call("spots:cancelAll") == {"code": 0}
    late = order("SHORT", 1, stopPrice=101, trigger="FALL")
    assert trader.error("spots:createOrder", order=late)[1] == 24
    assert "trigger" in trader.error("spots:createOrder", order=order("SHORT", 1, stopPrice=99))[2]
    [symbol, _] = trader.call("spotsKline:meta")["spotsSymbols"]
    assert [symbol[name] for name in ("phase", "quoteMinimumIncrement", "bandLow")] == [
        "open",
        0.5,
        90,
    ]


def test_no_filter_is_ignored_in_silence(trader):
    trader.sell(1, at=120)
    ether = trader.sell(1, at=120, symbol="ETH_USDT")

    assert trader.call("spots:open", symbol="ETH_USDT")["order"] == [ether]
    assert len(trader.call("spots:open", note="no filter", status="")["order"]) == 2
    for method, params in (
        ("spots:open", {"direction": "LONG"}),
        ("spots:open", {"symbolname": "ETH_USDT"}),
        ("spots:closed", {"symbol": "ETH_USDT", "symbolName": "BTC_USDT"}),
    ):
        assert trader.error(method, **params)[:2] == (400, -32602)
    assert trader.call("spots:getOrder", orderId=ether["id"], symbol="ETH_USDT") == ether
    assert trader.error("spots:getOrder", orderId=ether["id"], symbol="BTC_USDT")[1] == 15
    assert trader.call("cfd:holdingList", tradeVO={"deviceType": "iOS"})["ignored"] == [
        "deviceType"
    ]
    assert "ignored" not in trader.call("cfd:holdingList", tradeVO={"deviceType": ""})


def test_a_change_of_phase_and_a_refused_stop_are_pushed(server):
    with Subscriber(server.ws) as client:
        client.sign_in(server, 1)
        client.call("order.subscribe")
        server.call("order.put_stop_limit", 1, 0, "BTCUSDT", 1, "99", "95", "95", "0", "0")
        server.call("market.self_deal", "BTCUSDT", "1", "95", 1)
        _, stop = client.push_where("order.update_stop", lambda params: params[0] == 2)
        assert (stop["status"], stop["error"]["code"]) == (2, 10)

        client.call("state.subscribe", "BTCUSDT")
        assert client.push("state.update")[1]["phase"] == "open"
        server.call("market.retire", "BTCUSDT")
        assert client.push("state.update")[1]["phase"] == "retired"


def test_the_dead_mans_switch_fires_by_itself_and_survives_a_restart(server, trader):
    trader.sell(1, at=120)
    assert trader.call("spots:cancelAfter", seconds=2) == {"code": 0}

    server.restart()

    wait_until(lambda: not server.call("order.depth", "BTCUSDT", 1, "0")["asks"])
