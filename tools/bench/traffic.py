"""The calls that a load is made of."""
# Compiled by mypyc.

import random
import re
import time
from datetime import UTC, datetime, timedelta
from typing import Final

from tapebook.engine.terms import ASK, BID, IMMEDIATE_OR_CANCEL
from tapebook.tools.bench.flows import MIDDLE_PRICE
from tapebook.tools.bench.venue import MARKET, USERS
from tapebook.tools.client.signed import signed_url

OPEN_ORDERS: Final = 1_000

_HEAD: Final = b"POST %b HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n"
_CREATE: Final = (
    '{"jsonrpc":"2.0","id":1,"method":"spots:createOrder","params":{"order":{"symbol":"BTC_USDT",'
    '"type":"LIMIT","direction":"%s","quantity":"%s","price":"%s"}}}'
)
_PUT: Final = (
    '{"method":"order.put_limit","params":[%d,0,"%s",%d,"%s","%s","0.002","0.001","",null,"1",%d]}'
)
_RESTING: Final = re.compile(
    rb'"id":(\d+),[^{}]*?"user":(\d+),[^{}]*?"price":("[\d.]+"),"amount":"2",[^{}]*?"left":"2"'
)


class Traffic:
    """Orders of which half rest and half trade: the most work for the history."""

    def __init__(self, seed: int) -> None:
        self.chance = random.Random(seed)
        self._sent = 0
        self._calls = [
            self.put(ASK if n % 2 else BID, "0.01", -self.chance.randrange(10), 0)
            for n in range(10_000)
        ]

    def prepare(self, seconds: float) -> None:
        """For a load that starts now."""

    def request(self, batch: int) -> bytes:
        calls = b",".join([self.call() for _ in range(batch)])
        body = calls if batch == 1 else b"[" + calls + b"]"
        return _HEAD % (self.target(), len(body)) + body

    def target(self) -> bytes:
        return b"/"

    def results_in(self, reply: bytes) -> int:
        return reply.count(b'"error":null')

    def call(self) -> bytes:
        self._sent += 1
        return self._calls[self._sent % len(self._calls)]

    def learn(self, reply: bytes) -> None:
        pass

    def put(self, side: int, amount: str, distance: int, option: int) -> bytes:
        user, price = self.chance.randint(1, USERS), _price(side, distance)
        return (_PUT % (user, MARKET, side, amount, price, option)).encode()


def _price(side: int, distance: int) -> str:
    ticks = MIDDLE_PRICE + (distance if side == ASK else -distance)
    return f"{ticks // 100}.{ticks % 100:02}"


class SignedTraffic(Traffic):
    """The same on the signed API, or `away` ticks further out. Each key signs anew each second."""

    def __init__(self, seed: int, keys: list[tuple[str, str]], away: int = 0) -> None:
        self._keys = keys
        self._away = away
        self._targets: list[list[bytes]] = []
        self._start = 0.0
        super().__init__(seed)

    def prepare(self, seconds: float) -> None:
        now, url = datetime.now(UTC), "http://localhost/api/endpoint"
        self._targets = [
            [
                signed_url(url, key[0], key[1], at=now + timedelta(seconds=second))
                .removeprefix("http://localhost")
                .encode()
                for key in self._keys
            ]
            for second in range(int(seconds) + 1)
        ]
        self._start = time.monotonic()

    def target(self) -> bytes:
        second = min(int(time.monotonic() - self._start), len(self._targets) - 1)
        return self.chance.choice(self._targets[second])

    def results_in(self, reply: bytes) -> int:
        return reply.count(b'"result":')

    def put(self, side: int, amount: str, distance: int, option: int) -> bytes:
        direction = "SHORT" if side == ASK else "LONG"
        return (_CREATE % (direction, amount, _price(side, distance + self._away))).encode()


class MarketTraffic(Traffic):
    """Like a real market's: 3% take, and most of the rest are placed and later cancelled."""

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self._open: list[tuple[bytes, bytes, bytes]] = []
        self._ended: set[bytes] = set()

    def call(self) -> bytes:
        luck = self.chance.random()
        side = ASK if self.chance.random() < 0.5 else BID
        if luck < 0.03:
            return self.put(side, "0.5", -20, IMMEDIATE_OR_CANCEL)
        if self.chance.random() >= len(self._open) / (2 * OPEN_ORDERS):
            return self.put(side, "2", 1 + int(self.chance.expovariate(1 / 60)), 0)
        index = self.chance.randrange(len(self._open))
        order, user, price = self._open[index]
        target = b'%b,"%b",%b' % (user, MARKET.encode(), order)
        if luck < 0.18:
            return b'{"method":"order.amend","params":[%b,"1.9",%b]}' % (target, price)
        self._open[index] = self._open[-1]
        self._open.pop()
        self._ended.add(order)
        return b'{"method":"order.cancel","params":[%b]}' % target

    def learn(self, reply: bytes) -> None:
        for found in _RESTING.findall(reply):
            if found[0] in self._ended:
                self._ended.remove(found[0])
            else:
                self._open.append(found)
