"""A real connection with no socket under it, for tests that supply every byte."""

import trio

from tapebook.gateway.api.backend.routes import backend_site
from tapebook.gateway.api.faces import FACES
from tapebook.gateway.net.connection import Connection
from tapebook.gateway.net.http1 import Http1
from tapebook.gateway.net.rota import Rota


class Line:
    """It stands in for the socket and the selector. `sent` has each write of the server's."""

    def __init__(self, site, nursery=None):
        self.sent = []
        self.connection = Connection(self, Rota(self, nursery, lambda: 0.0))
        self.connection.hand_to(Http1(site, self.connection))

    def feed(self, data):
        if self.connection.talk is not None:
            self.connection.talk.receive(data)

    async def run_until_it_sends(self):
        """What the switchboard does for it."""
        while not self.sent:
            await self.connection.rota.wait_for_work(trio.sleep_forever)
            self.connection.rota.run_slice()

    def send(self, data):
        self.sent.append(bytes(data))
        return len(data)

    def _ignore(self, *_):
        pass

    register = modify = unregister = shutdown = close = _ignore


def backend_line(node):
    return Line(backend_site(node, {b"": FACES["main"]}, ""))
