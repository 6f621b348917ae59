"""WebSocket clients that are light enough to share a small machine with the server."""

import socket
import time

import click

from tapebook.gateway.api.wire import encode
from tapebook.gateway.config.address import Address
from tapebook.gateway.net.frames import frame
from tapebook.tools.bench.load import Load
from tapebook.tools.bench.process import PATIENCE_SECONDS
from tapebook.tools.bench.traffic import Traffic
from tapebook.tools.client.signed import signed_url

_HANDSHAKE = (
    b"GET %b HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)
_REPLY = b'"jsonrpc"'


def open_websocket(address: Address, target: str = "/") -> socket.socket:
    sock = socket.create_connection(address, PATIENCE_SECONDS)
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    sock.sendall(_HANDSHAKE % target.encode())
    if b" 101 " not in sock.recv(4096):
        sock.close()
        raise click.ClickException("the server refused a WebSocket")
    return sock


def masked(payload: bytes) -> bytes:
    """A client's frame, with a mask of zeros."""
    head = bytearray(frame(payload).removesuffix(payload))
    head[1] |= 0x80
    return bytes(head) + bytes(4) + payload


def call_frame(method: str, *params: object) -> bytes:
    return masked(encode({"method": method, "params": params, "id": 1}))


def received(sock: socket.socket) -> bytes:
    if data := sock.recv(2**17):
        return data
    raise click.ClickException("the server closed a WebSocket")


def run_pipeline(
    address: Address, key: tuple[str, str], traffic: Traffic, seconds: float, depth: int
) -> Load:
    """Signed calls on one WebSocket, with `depth` of them under way."""
    target = signed_url("http://localhost/ws/endpoint", *key).removeprefix("http://localhost")
    frames = [masked(traffic.call()) for _ in range(10_000)]
    sent = answered = accepted = 0
    with open_websocket(address, target) as sock:
        started, unread = time.perf_counter(), b""
        while (is_on := time.perf_counter() < started + seconds) or answered < sent:
            if is_on:
                due = range(sent, answered + depth)
                sock.sendall(b"".join([frames[n % len(frames)] for n in due]))
                sent += len(due)
            whole, end, unread = (unread + received(sock)).rpartition(_REPLY)
            answered += whole.count(_REPLY) + bool(end)
            accepted += traffic.results_in(whole)
    return Load(accepted, [], started)
