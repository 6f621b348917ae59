"""Clients of the Binance-compatible API that share no code with it."""

import hmac
import itertools
import json
import time
from collections import deque
from decimal import Decimal
from urllib.parse import urlencode

from tests.support.subscriber import Subscriber


def now():
    return int(time.time() * 1000)


def sign(key, text):
    return hmac.digest(key["secret_key"].encode(), text.encode(), "sha256").hex()


def numbers(record, *names):
    """Each as its shortest text. They must be strings."""
    assert all(isinstance(record[name], str) for name in names)
    return tuple(f"{Decimal(record[name]).normalize():f}" for name in names)


class Trader:
    """Over HTTP. A path with no leading slash is under /api/v3/."""

    def __init__(self, web, symbol, key=None, user=None):
        self.web, self.symbol, self.key, self.id = web, symbol, key, user

    def send(self, verb, path, **params):
        params = {name: value for name, value in params.items() if value is not None}
        text, headers = urlencode(params), {}
        if self.key:
            text = urlencode({"timestamp": now(), "recvWindow": 60_000} | params)
            text += f"&signature={sign(self.key, text)}"
            headers = {"X-MBX-APIKEY": self.key["access_key"]}
        url = path if path.startswith("/") else f"/api/v3/{path}"
        if verb == "GET":
            return self.web.get(f"{url}?{text}", headers=headers)
        return self.web.request(verb, url, content=text, headers=headers)

    def call(self, verb, path, **params):
        reply = self.send(verb, path, **{"symbol": self.symbol} | params)
        assert reply.status_code == 200, reply.text
        return reply.json()

    def error(self, verb, path, **params):
        reply = self.send(verb, path, **{"symbol": self.symbol} | params)
        assert 400 <= reply.status_code < 500, reply.text
        return reply.json()["code"], reply.json()["msg"]

    def get(self, path, **params):
        return self.call("GET", path, **params)

    def buy(self, quantity, price=None, **params):
        return self.call("POST", "order", **terms("BUY", quantity, price, **params))

    def sell(self, quantity, price=None, **params):
        return self.call("POST", "order", **terms("SELL", quantity, price, **params))

    def order(self, placed):
        return self.get("order", orderId=placed["orderId"])

    def balances(self):
        rows = self.get("account", omitZeroBalances="true")["balances"]
        return {row["asset"]: numbers(row, "free", "locked") for row in rows}


def terms(side, quantity, price=None, **params):
    limit = {"type": "LIMIT", "timeInForce": "GTC", "price": price}
    return {
        "side": side,
        "quantity": quantity,
        **(limit if price else {"type": "MARKET"}),
        **params,
    }


class Socket(Subscriber):
    """A stream, or the WebSocket API. What comes with no `id` is a push."""

    _numbers = itertools.count(1)

    def exchange(self, method, params=None):
        number = next(self._numbers)
        self.socket.send(json.dumps({"id": number, "method": method, "params": params}))
        while isinstance(received := self.receive(), list) or "id" not in received:
            self.pushes.append(received)
        assert received["id"] == number
        assert ("rateLimits" in received) == ("status" in received)  # as on the WebSocket API
        return received

    def signed(self, key, method, **params):
        return self.exchange(method, signed_params(key, **params))

    def follow(self, key):
        return self.signed(key, "userDataStream.subscribe.signature")["result"]["subscriptionId"]

    def next_push(self):
        return self.pushes.popleft() if self.pushes else self.receive()

    def push_where(self, condition):
        while not condition(push := self.next_push()):
            pass
        return push

    def events(self):
        """All of a user's that have happened by now. A read waits for its front to catch up."""
        self.exchange("system.status")
        pushes, self.pushes = self.pushes, deque()
        return [each["event"] for each in pushes]


def signed_params(key, **params):
    params = {"apiKey": key["access_key"], "timestamp": now(), "recvWindow": 60_000} | params
    texts = {name: v if isinstance(v, str) else json.dumps(v) for name, v in sorted(params.items())}
    return params | {"signature": sign(key, "&".join(f"{n}={v}" for n, v in texts.items()))}
