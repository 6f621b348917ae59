"""`python -m tests.faults.growth`: how time and memory grow when a job is ten times as large."""

import tempfile
import time
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import click

from tapebook.engine.commands import PutOrder, PutStop, UpdateBalance
from tapebook.engine.terms import ASK, BID, LIMIT, MARKET
from tapebook.gateway.net.connection import RECEIVE_BYTES
from tapebook.journal.records import Batch, decode_batch, encode_batch, origin
from tapebook.replay.collector import loading
from tapebook.snapshots.files import read_snapshot, write_snapshot
from tests.support.exchange import Exchange
from tests.support.line import backend_line
from tests.support.raw_http import chunked, deposit, head, post

LOTS = 100


def _reading(data):
    """Up to the point where each call has been handed to the leader."""
    submitted = []
    host = SimpleNamespace(state=Exchange().engine, submit=lambda *both: submitted.append(both))

    def read():
        reader = backend_line(host)
        for start in range(0, len(data), RECEIVE_BYTES):
            reader.feed(data[start : start + RECEIVE_BYTES])
        assert submitted

    return read


def calls_in_a_batch(size):
    return _reading(post([deposit(1, n) for n in range(size // 20)]))


def pipelined_requests(size):
    return _reading(b"".join(post(deposit(1, n)) for n in range(size // 2)))


def one_byte_chunks(size):
    body = post(deposit(1, 1)).partition(b"\r\n\r\n")[2].ljust(50 * size)
    return _reading(head("Transfer-Encoding: chunked") + chunked(body, 1))


def commands_in_a_record(size):
    start = origin(b"")
    batch = Batch(1, 0, 0, 0, [_order(BID, n + 1) for n in range(size // 10)])
    return lambda: decode_batch(encode_batch(batch, start.head), start)


def _order(side, price, lots=LOTS):
    return PutOrder(1, 0, "BTCUSDT", side, LIMIT if price else MARKET, lots, price)


def _engine_with_bids(size):
    exchange = Exchange()
    exchange.user(BTC="1e9", USDT="1e12")
    for price in range(1, size + 1):
        exchange.engine.apply(_order(BID, price), 0)
    return exchange.engine


def deposits(size):
    engine = Exchange().engine
    return lambda: [engine.apply(UpdateBalance(n, 0, "BTC", "in", n, 1), 0) for n in range(size)]


def price_levels(size):
    return lambda: _engine_with_bids(size)


def orders_swept(size):
    engine = _engine_with_bids(size)

    def sweep():
        engine.apply(_order(ASK, 1, size * LOTS), 0)
        assert not engine.orders

    return sweep


def stops_in_a_chain(size):
    engine = _engine_with_bids(size + 2)
    engine.apply(_order(ASK, 0), 0)
    for price in range(2, size + 2):
        engine.apply(PutStop(price, _order(ASK, 0)), 0)

    def fire():
        engine.apply(_order(ASK, 0), 0)
        assert not engine.orders

    return fire


def orders_in_a_snapshot(size):
    engine = _engine_with_bids(size)

    def save_and_load():
        with tempfile.TemporaryDirectory() as folder:
            write_snapshot(Path(folder, "state"), engine, bytes(16), bytes(32))
            read_snapshot(Path(folder, "state"))

    return save_and_load


JOBS = [
    *(calls_in_a_batch, pipelined_requests, one_byte_chunks, commands_in_a_record, deposits),
    *(price_levels, orders_swept, stops_in_a_chain, orders_in_a_snapshot),
]


def peak_bytes(job, size):
    job(100)()  # so that what is imported or cached at first use is not counted
    work = job(size)
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def cpu_seconds(job, size):
    times = []
    for work in (job(size) for _ in range(5)):
        with loading():
            started = time.process_time()
            work()
            times.append(time.process_time() - started)
    return min(times)


@click.command(help=__doc__)
def main():
    click.echo(f"{'job':24}{'time':>8}{'memory':>8}")
    for job in JOBS:
        ratios = [each(job, 20_000) / each(job, 2_000) for each in (cpu_seconds, peak_bytes)]
        click.echo(f"{job.__name__.replace('_', ' '):24}{ratios[0]:7.1f}x{ratios[1]:7.1f}x")


if __name__ == "__main__":
    main()
