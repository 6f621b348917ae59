"""A real connection with no socket under it, for tests that supply every byte."""

from tapebook.gateway.api.backend.routes import backend_site
from tapebook.gateway.api.faces import FACES
from tapebook.gateway.net.connection import Connection
from tapebook.gateway.net.http1 import Http1
from tapebook.gateway.net.rota import Rota


class Line:
    """It stands in for the socket and the selector. `sent` has each write of the server's."""

    def __init__(self, site, on_send=lambda: None, nursery=None):
        self.sent = []
        self._on_send = on_send
        self.connection = Connection(self, self, Rota(nursery))
        self.connection.hand_to(Http1(site, self.connection))

    def feed(self, data):
        if self.connection.talk is not None:
            self.connection.talk.receive(data)

    def send(self, data):
        self.sent.append(bytes(data))
        self._on_send()
        return len(data)

    def _ignore(self, *_):
        pass

    register = modify = unregister = shutdown = close = _ignore


def backend_line(node, on_send=lambda: None):
    return Line(backend_site(node, {b"": FACES["main"]}, ""), on_send)
