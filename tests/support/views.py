"""An Exchange with real views, and seeded trading for it."""

import json
import os
import struct
from contextlib import contextmanager
from decimal import Decimal

import zstandard

from tapebook.engine.terms import MICROSECONDS
from tapebook.gateway.api.faces import FACES
from tapebook.gateway.api.methods import HISTORY, Source
from tapebook.gateway.api.wire import encode
from tapebook.journal.reader import Journal
from tapebook.journal.records import Position
from tapebook.replay.folder import DataFolder
from tapebook.replay.views.catalog import Views
from tests.support.exchange import Exchange, parse
from tests.support.server import CONFIG

RICH = {"BTC": "1000000", "ETH": "1000000", "USDT": "1000000000"}


class ViewedExchange(Exchange):
    def __init__(self, views, config):
        self.views = views
        self._listen = None
        super().__init__(config)
        self.checks_invariants = False

    @property
    def second(self):
        return self.time // MICROSECONDS

    def go_to(self, second):
        self.time = second * MICROSECONDS

    def apply(self, command):
        self._listen = self._listen or self.views.listener(self.engine)
        start = len(self.events)
        outcome = super().apply(command)
        self._listen(command, outcome, self.events[start:])
        return outcome

    def commit(self):
        self.views.advance(Position(self.engine.sequence, bytes(32)))
        self.views.commit()

    def call(self, name, *params, dialect="main"):
        if FACES[dialect].methods[name].role != HISTORY:
            return super().call(name, *params, dialect=dialect)
        return ask(Source(self.engine, self.time, self.views), name, *params, dialect=dialect)

    def records(self, name, *params):
        return self.call(name, *params)["records"]

    def trade(self, seller, buyer, amount, at, **options):
        seller.sell(amount, at, **options)
        buyer.buy(amount, at, **options)


def ask(source, name, *params, dialect="main"):
    method = FACES[dialect].methods[name]
    values = parse(method, params, source.state)
    with source.views.querying():
        return json.loads(encode(method.handler(source, *values)))


@contextmanager
def viewed_exchange(path, config=CONFIG):
    folder = DataFolder(path)
    with Journal(folder.journal, writable=True) as journal, Views(folder.views, journal) as views:
        yield ViewedExchange(views, config)


def plain(number):
    """A Decimal as the API spells it."""
    return f"{Decimal(number).normalize():f}"


def hide_a_row(file, containing):
    """Clear one bit in the count of entries of each leaf page that holds these bytes."""
    content, size = bytearray(file.read_bytes()), os.sysconf("SC_PAGESIZE")
    with file.open("r+b") as opened:
        for start in range(2 * size, len(content), size):
            flags, lower = struct.unpack_from("HH", content, start + 10)
            fewer = lower & (lower - 1)
            if flags == 2 and fewer > 16 and containing in content[start : start + size]:
                opened.seek(start + 12)
                opened.write(struct.pack("H", fewer))


def flip_a_bit(data):
    """Flip a bit in each compressed block of a views' file."""
    return data.replace(zstandard.FRAME_HEADER, b"\x29" + zstandard.FRAME_HEADER[1:])
