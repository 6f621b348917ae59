"""A load generator that is light enough to share a small machine with the server."""
# Compiled by mypyc.

import select
import socket
import ssl
import time
from collections import deque
from collections.abc import Iterable
from typing import Final, NamedTuple

from tapebook.gateway.config.address import Address
from tapebook.tools.bench.traffic import Traffic

GRACE_SECONDS: Final = 30

_LENGTH: Final = b"Content-Length: "


class Load(NamedTuple):
    """`accepted` counts the calls that got a result; `latencies` are of requests, in seconds."""

    accepted: int
    latencies: list[float]
    started: float


class _Line:
    def __init__(self, address: Address, tls: ssl.SSLContext | None) -> None:
        self.socket = socket.create_connection(address)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if tls is not None:
            self.socket = tls.wrap_socket(self.socket, server_hostname="localhost")
            self.socket.setblocking(False)  # what wakes us may be a ticket, and no reply
        self.received = b""
        self.due = 0.0

    def send(self, traffic: Traffic, batch: int, due: float) -> None:
        self.due = due
        self.socket.sendall(traffic.request(batch))

    def receive(self) -> bytes:
        """The reply, once all of it has come."""
        try:
            more = self.socket.recv(2**17)
        except ssl.SSLWantReadError:
            return b""
        if not more:
            raise ConnectionError("the server closed a connection under load")
        data = self.received + more
        head_end = data.find(b"\r\n\r\n")
        length_at = data.find(_LENGTH) + len(_LENGTH)
        is_whole = head_end > 0 and len(data) >= head_end + 4 + int(data[length_at:head_end])
        self.received = b"" if is_whole else data
        return data if is_whole else b""


def run_load(
    address: Address,
    traffic: Traffic,
    seconds: float,
    connections: int,
    batch: int,
    rate: float,
    tls: ssl.SSLContext | None = None,
) -> Load:
    """Send as fast as replies come, or with a `rate` that many requests a second.

    At a fixed rate, latency counts from when a request was due. So a stall counts against every
    request that it delays, and not only against those that had been sent.
    """
    opened = [_Line(address, tls) for _ in range(connections)]
    lines = {line.socket.fileno(): line for line in opened}
    traffic.prepare(seconds)
    idle = deque(lines.values())
    poller = select.poll()
    for descriptor in lines:
        poller.register(descriptor, select.POLLIN)
    latencies: list[float] = []
    accepted = sent = 0
    started = now = time.perf_counter()
    try:
        while True:
            due = started + sent / rate if rate else now
            is_over = due >= started + seconds or now >= started + seconds + GRACE_SECONDS
            if idle and not is_over and due <= now:
                idle.pop().send(traffic, batch, due)
                sent += 1
                continue
            if is_over and len(idle) == connections:
                return Load(accepted, latencies, started)
            is_pacing = bool(idle) and not is_over
            ready = poller.poll(0 if is_pacing else 1000 * GRACE_SECONDS)
            if not ready and is_pacing:
                time.sleep(min(due - now, 0.0001))  # poll's own wait is in whole milliseconds
            elif not ready:
                raise TimeoutError("the server stopped answering under load")
            now = time.perf_counter()
            for descriptor, _ in ready:
                line = lines[descriptor]
                reply = line.receive()
                if reply:
                    latencies.append(now - line.due)
                    accepted += traffic.results_in(reply)
                    traffic.learn(reply)
                    idle.append(line)
    finally:
        for line in lines.values():
            line.socket.close()


def percentiles_ms(latencies: Iterable[float]) -> dict[str, float]:
    ordered = sorted(latencies)
    points = {"p50_ms": 0.5, "p99_ms": 0.99, "p99.9_ms": 0.999, "worst_ms": 1.0}
    return {name: 1000 * ordered[round(at * (len(ordered) - 1))] for name, at in points.items()}
