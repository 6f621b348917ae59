"""What a bot keeps from the streams equals what it can ask for, whoever trades, and across a
restart of the front."""

import os
import random
import signal
from contextlib import suppress
from decimal import Decimal

import httpx
import pytest

from tests.support.binance import terms
from tests.support.server import wait_until
from tests.support.signer import Signer, request

OPEN = ("NEW", "PARTIALLY_FILLED")
FIELDS = {
    "X": "status",
    "c": "clientOrderId",
    "o": "type",
    "S": "side",
    "p": "price",
    "q": "origQty",
    "z": "executedQty",
    "Z": "cummulativeQuoteQty",
    "P": "stopPrice",
}


@pytest.fixture(scope="module")
def settings():
    return "[web]\naddress_rate = 100000\nkey_rate = 100000\nworkers = 2"


class Traffic:
    def __init__(self, venue, traders, chance):
        self.venue, self.traders, self.chance, self.symbol = (
            venue,
            traders,
            chance,
            traders[0].symbol,
        )

    def send(self):
        pick, trader = self.chance.choice, self.chance.choice(self.traders)
        side, amount, price = (
            pick((1, 2)),
            f"0.{self.chance.randint(1, 99):02}",
            str(self.chance.randint(95, 105)),
        )
        order_id = pick([1, *(each["orderId"] for each in trader.get("openOrders"))])
        pick((self._binance, self._binance, self._backend, self._signed))(
            trader, side, amount, price, order_id
        )

    def _binance(self, trader, side, amount, price, order_id):
        pick, side = self.chance.choice, ("SELL", "BUY")[side - 1]
        limit = terms(
            side,
            amount,
            price,
            timeInForce=pick(("GTC",) * 5 + ("IOC", "FOK")),
            newClientOrderId=pick((None, None, "a", "b")),
        )
        order = pick(
            (
                limit,
                limit,
                limit
                | {
                    "selfTradePreventionMode": pick(("EXPIRE_TAKER", "EXPIRE_MAKER", "EXPIRE_BOTH"))
                },
                terms(side, amount),
                terms(side, None, quoteOrderQty=price),
                limit | {"type": "STOP_LOSS_LIMIT", "stopPrice": price},
                terms(side, amount, type="TAKE_PROFIT", stopPrice=price),
            )
        )
        verb, path, params = pick(
            (
                *[("POST", "order", order)] * 5,
                ("DELETE", "order", {"orderId": order_id}),
                (
                    "POST",
                    "order/cancelReplace",
                    order | {"cancelOrderId": order_id, "cancelReplaceMode": "ALLOW_FAILURE"},
                ),
                (
                    "PUT",
                    "order/amend/keepPriority",
                    {"orderId": order_id, "newQty": amount, "newClientOrderId": pick((None, "c"))},
                ),
            )
        )
        assert trader.send(verb, path, symbol=self.symbol, **params).status_code < 500

    def _backend(self, trader, side, amount, price, order_id):
        pick, user, symbol = self.chance.choice, trader.id, self.symbol
        self.venue.reply(
            *pick(
                (
                    (
                        "order.put_limit",
                        user,
                        0,
                        symbol,
                        side,
                        amount,
                        price,
                        "0.01",
                        "0",
                        "",
                        None,
                        None,
                        pick((0, 0x20)),
                    ),
                    (
                        "order.put_stop_limit",
                        user,
                        0,
                        symbol,
                        side,
                        amount,
                        price,
                        price,
                        "0",
                        "0",
                        "",
                        None,
                        None,
                        pick((0, 0x1000)),
                    ),
                    ("order.amend", user, symbol, order_id, amount, price),
                    ("order.cancel", user, symbol, order_id),
                    (
                        pick(("asset.update", "asset.lock")),
                        user,
                        0,
                        "BTC",
                        "move",
                        self.chance.getrandbits(40),
                        amount,
                    ),
                    (pick(("call.start", "call.execute", "call.execute", "call.execute")), symbol),
                )
            )
        )

    def _signed(self, trader, side, amount, price, order_id):
        order = {
            "symbol": self.symbol,
            "type": "LIMIT",
            "direction": ("SHORT", "LONG")[side - 1],
            "quantity": amount,
            "price": price,
        }
        method, params = self.chance.choice(
            (
                ("spots:createOrder", {"order": order}),
                ("spots:amend", {"orderId": order_id, "price": price}),
            )
        )
        assert (
            Signer(trader.web, trader.key, trader.id).post(request(method, **params)).status_code
            < 500
        )


class Book:
    """Kept as Binance's manual says: subscribe, take a snapshot, and apply what is newer."""

    def __init__(self, socket, trader, meanwhile):
        self.socket, self.last = socket, None
        socket.exchange("SUBSCRIBE", [f"{trader.symbol.lower()}@depth@100ms"])
        meanwhile()
        snapshot = trader.get("depth", limit=5000)
        self.through = snapshot["lastUpdateId"]
        self.sides = {"b": dict(snapshot["bids"]), "a": dict(snapshot["asks"])}

    def reach(self, snapshot):
        """Its last command must have changed the book."""
        while self.through < snapshot["lastUpdateId"]:
            update = self.socket.next_push()
            assert self.last is None or update["U"] == self.last + 1
            self.last = update["u"]
            if update["u"] > self.through:
                assert update["U"] <= self.through + 1
                self.through = update["u"]
                for name, side in self.sides.items():
                    self.sides[name] = {
                        price: size
                        for price, size in (side | dict(update[name])).items()
                        if Decimal(size)
                    }
        assert self.sides == {"b": dict(snapshot["bids"]), "a": dict(snapshot["asks"])}


class Account:
    def __init__(self, socket, trader):
        self.socket, self.trader, self.last_report = socket, trader, 0
        socket.follow(trader.key)
        self.orders = {each["orderId"]: each for each in trader.get("openOrders")}
        self.fills = [each["id"] for each in trader.get("myTrades", limit=1000)]
        self.balances = {
            each["asset"]: (each["free"], each["locked"])
            for each in trader.get("account")["balances"]
        }

    def _hear(self, report):
        before = self.orders.get(report["i"])
        assert before["status"] in OPEN if before else report["x"] == "NEW"
        assert Decimal(report["z"]) == Decimal(before["executedQty"] if before else 0) + Decimal(
            report["l"]
        )
        assert report["I"] > self.last_report
        self.last_report = report["I"]
        self.orders[report["i"]] = {name: report[letter] for letter, name in FIELDS.items()}
        self.fills += [report["t"]] * (report["x"] == "TRADE")

    def check(self):
        for event in self.socket.events():
            if event["e"] == "executionReport":
                self._hear(event)
            self.balances |= {each["a"]: (each["f"], each["l"]) for each in event.get("B", ())}
        trader = self.trader
        assert self.balances == {
            each["asset"]: (each["free"], each["locked"])
            for each in trader.get("account")["balances"]
        }
        assert self.fills == [each["id"] for each in trader.get("myTrades", limit=1000)]
        still_open = sorted(
            number for number, each in self.orders.items() if each["status"] in OPEN
        )
        assert still_open == [each["orderId"] for each in trader.get("openOrders")]
        for order in trader.get("allOrders", limit=1000):
            kept = self.orders.get(order["orderId"], order)
            assert [kept[name] for name in FIELDS.values()] == [
                order[name] for name in FIELDS.values()
            ]


def restart_fronts(venue, web):
    def fronts():
        return {pid for name, pid in venue.follower_pids().items() if name.startswith("web")}

    def answers():
        with suppress(httpx.TransportError):
            return web.get("/api/v3/ping").is_success

    killed = fronts()
    for pid in killed:
        os.kill(pid, signal.SIGKILL)
    wait_until(lambda: len(fronts() - killed - {None}) == len(killed) and answers())


@pytest.mark.parametrize("seed", [1, 2])
def test_books_orders_and_balances_kept_from_the_streams_are_the_servers(
    venue, web, trader, connect, seed
):
    traders = [trader(BTC="1000", USDT="100000") for _ in range(3)]
    traffic, watched, marker = (
        Traffic(venue, traders[:2], random.Random(seed)),
        traders[0],
        traders[2],
    )
    ids = []

    def send_some():
        for _ in range(8):
            traffic.send()

    for _ in range(2):
        account, books = Account(connect(), watched), []
        for _ in range(12):
            books.append(Book(connect("/ws"), watched, send_some))
            send_some()
            marker.sell("0.01", "200")
            snapshot = watched.get("depth", limit=5000)
            ids.append(snapshot["lastUpdateId"])
            for book in books:
                book.reach(snapshot)
            account.check()
        restart_fronts(venue, web)

    assert ids == sorted(set(ids)) and len(account.fills) > 20
