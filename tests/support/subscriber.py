"""A client of the WebSocket API, on the `websockets` package, which shares no code with it."""

import itertools
import json
import zlib
from collections import deque
from decimal import Decimal

import pytest
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

SECONDS = 60
SUCCESS = {"status": "success"}


class Subscriber:
    """`pushes` holds those that came while a reply was awaited, and are not taken yet."""

    def __init__(self, address, path="/", **options):
        options = {"max_queue": None, "ping_interval": None, "open_timeout": SECONDS} | options
        url = f"{'wss' if 'ssl' in options else 'ws'}://{address}{path}"
        self._connecting = connect(url, proxy=None, close_timeout=1, **options)
        self.pushes = deque()
        self._ids = itertools.count(1)

    def __enter__(self):
        self.socket = self._connecting.__enter__()
        return self

    def __exit__(self, *error):
        self._connecting.__exit__(*error)

    def receive(self):
        text = self.socket.recv(SECONDS)
        assert isinstance(text, str), "a browser would get a Blob"
        return json.loads(text)

    def ask(self, message):
        """Send JSON, or text as it is, and return the next message that is no push."""
        self.socket.send(message if isinstance(message, str | bytes) else json.dumps(message))
        while "method" in (received := self.receive()):
            self.pushes.append(received)
        return received

    def reply(self, method, *params):
        call_id = next(self._ids)
        reply = self.ask({"method": method, "params": params, "id": call_id})
        assert reply["id"] == call_id
        return reply

    def call(self, method, *params):
        reply = self.reply(method, *params)
        assert reply["error"] is None, reply
        return reply["result"]

    def error(self, method, *params):
        reply = self.reply(method, *params)
        assert reply["result"] is None and reply["error"], reply
        return reply["error"]

    def sign_in(self, server, user):
        key = server.call("apikey.create", user, ["read"])
        assert self.call("server.auth", key["token"], "test") == SUCCESS
        return key

    def next_push(self):
        push = self.pushes.popleft() if self.pushes else self.receive()
        assert list(push) == ["method", "params", "id"] and push["id"] is None, push
        return push["method"], push["params"]

    def push(self, method):
        """The params of the very next push, which must be of this method."""
        pushed, params = self.next_push()
        assert pushed == method, (pushed, params)
        return params

    def push_where(self, method, condition):
        """For pushes that may be merged or not: skip until one meets the condition."""
        while not condition(params := self.push(method)):
            pass
        return params

    def closing(self):
        """Read to the end, and return the server's close code and reason."""
        with pytest.raises(ConnectionClosed) as closed:  # noqa: PT012
            while True:
                self.pushes.append(self.receive())
        assert closed.value.rcvd is not None, "it was closed with no close frame"
        return closed.value.rcvd.code, closed.value.rcvd.reason


class FoldedDepth:
    """A client's copy of a window. Each push must fit it, and leave the checksum right."""

    def __init__(self):
        self.sides = None

    def fold(self, clean, depth):
        assert clean == (self.sides is None)
        self.sides = self.sides or {"asks": {}, "bids": {}}
        for name, side in self.sides.items():
            for price, amount in depth.get(name, []):
                assert side.get(price, "0") != amount
                side[price] = amount
                if amount == "0":
                    del side[price]
        levels = self.levels()
        text = ":".join(f"{price}:{amount}" for price, amount in levels["bids"] + levels["asks"])
        assert depth["checksum"] == zlib.crc32(text.encode())

    def levels(self):
        return self.sides and {
            name: sorted(map(list, side.items()), key=lambda row: sign * Decimal(row[0]))
            for (name, side), sign in zip(self.sides.items(), (1, -1), strict=True)
        }
