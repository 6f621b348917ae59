"""A client that sends exactly the bytes that it is given."""

import json
import socket
from typing import NamedTuple

from tapebook.gateway.config.address import Address


def call(method, *params, id=1):
    return {"method": method, "params": params, "id": id}


def deposit(user, number, amount="1"):
    return call("asset.update", user, 0, "BTC", "deposit", number, amount, id=number)


def head(*headers, line="POST / HTTP/1.1"):
    return "\r\n".join([line, *headers, "", ""]).encode("latin-1")


def post(body, *headers, line="POST / HTTP/1.1"):
    data = body if isinstance(body, bytes) else json.dumps(body).encode()
    return head(*headers, f"Content-Length: {len(data)}", line=line) + data


def chunked(body, size):
    data = body if isinstance(body, bytes) else json.dumps(body).encode()
    parts = [data[n : n + size] for n in range(0, len(data), size)]
    return b"".join(b"%x\r\n%s\r\n" % (len(part), part) for part in [*parts, b""])


class Response(NamedTuple):
    status: int
    headers: dict
    json: object


class RawClient:
    def __init__(self, address, source=None, tls=None):
        self.socket = socket.create_connection(Address.parse(address), 120, source and (source, 0))
        if tls is not None:
            self.socket = tls.wrap_socket(self.socket, server_hostname="127.0.0.1")
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._file = self.socket.makefile("rb")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self._file.close()
        self.socket.close()

    def send(self, data):
        self.socket.sendall(data)
        return self

    def response(self):
        """Raises ConnectionError if the connection ends first."""
        status, headers = self._line().split()[1], {}
        while line := self._line():
            name, _, value = line.partition(": ")
            headers[name] = value
        body = self._file.read(length := int(headers.get("Content-Length", 0)))
        if len(body) < length:
            raise ConnectionError("the body is cut short")
        return Response(int(status), headers, json.loads(body) if body else None)

    def has_ended(self):
        return self._file.read(1) == b""

    def _line(self):
        line = self._file.readline()
        if not line.endswith(b"\r\n"):
            raise ConnectionError("the connection has ended")
        return line.decode().strip()
