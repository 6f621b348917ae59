"""Many subscribers to one market's depth and deals."""

import re
import selectors
import socket
import time
from collections.abc import Callable
from contextlib import ExitStack

import click

from tapebook.gateway.config.address import Address
from tapebook.tools.bench.process import PATIENCE_SECONDS
from tapebook.tools.bench.report import steps
from tapebook.tools.bench.sockets import call_frame, open_websocket, received
from tapebook.tools.bench.venue import MARKET

CALLS = (("depth.subscribe", MARKET, 20, "0"), ("deals.subscribe", MARKET))
_PUSH_END = b'],"id":null}'
_DEAL = re.compile(rb'\{"id":(\d+),"time":([\d.]+)')


class _Subscriber:
    """It finds pushes by their text: a real client's parsing would take the server's cores."""

    def __init__(self, sock: socket.socket) -> None:
        self.socket = sock
        self.pushes = 0
        self.last_deal = 0
        self._unread = b""
        sock.sendall(b"".join(call_frame(*call) for call in CALLS))

    def read(self) -> list[float]:
        """Take what has come, and return how long ago each deal's order was stamped."""
        data, now = received(self.socket), time.time()
        whole, end, self._unread = (self._unread + data).rpartition(_PUSH_END)
        self.pushes += whole.count(_PUSH_END) + bool(end)
        deals = _DEAL.findall(whole)
        self.last_deal = max([self.last_deal, *(int(deal_id) for deal_id, _ in deals)])
        return [now - float(stamp) for _, stamp in deals]


class Crowd:
    def __init__(self, stack: ExitStack, address: Address, size: int) -> None:
        self.members: list[_Subscriber] = []
        self._selector = stack.enter_context(selectors.DefaultSelector())
        for _ in steps(range(size), "subscribers"):
            sock = stack.enter_context(open_websocket(address))
            self.members.append(_Subscriber(sock))
            self._selector.register(sock, selectors.EVENT_READ, self.members[-1])

    def read_for(self, seconds: float) -> None:
        """And make nothing of it."""
        ends = time.monotonic() + seconds
        while time.monotonic() < ends:
            for key, _ in self._selector.select(0.05):
                received(key.data.socket)

    def read_until(self, is_done: Callable[[], bool]) -> list[float]:
        delays: list[float] = []
        heard = time.monotonic()
        while not is_done():
            for key, _ in self._selector.select(0.05):
                delays += key.data.read()
                heard = time.monotonic()
            if time.monotonic() > heard + PATIENCE_SECONDS:
                raise click.ClickException("the pushes stopped")
        return delays


def crowd_settings(size: int) -> str:
    return (
        f"[websocket]\nconnections_max = {size + 1}\nconnections_per_address_max = {size + 1}\n"
        "requests_per_address_per_second = 100000\nping_seconds = 86400\n"
    )
