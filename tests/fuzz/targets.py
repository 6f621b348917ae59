"""Each target takes any bytes, and raises only if the product is at fault."""

import atexit
import decimal
import gzip
import hmac
import json
import random
import re
import shutil
import struct
import tempfile
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from unittest import TestCase
from urllib.parse import urlencode

import trio
from h2.connection import H2Connection
from trio.testing import MockClock
from wsproto.frame_protocol import FrameProtocol, ParseFailed

from tapebook.engine.commands import SetIndexPrice
from tapebook.engine.invariants import violations
from tapebook.engine.money import TEXT_LENGTH_MAX, WHOLE_DIGITS_MAX, format_decimal, parse_decimal
from tapebook.engine.refusals import Refusal
from tapebook.gateway.api.backend.calls import BackendMessage
from tapebook.gateway.api.errors import RpcError, refused
from tapebook.gateway.api.faces import FACES
from tapebook.gateway.api.methods import HISTORY, TASK, WRITE, Source
from tapebook.gateway.api.params import Scope
from tapebook.gateway.api.signed.signature import read_query
from tapebook.gateway.api.wire import decode, result_reply
from tapebook.gateway.config.reading import decode_text
from tapebook.gateway.net.frames import FrameMeter
from tapebook.gateway.net.http import HttpError, Site
from tapebook.gateway.net.http1 import response
from tapebook.gateway.net.http2 import Http2
from tapebook.gateway.net.limits import HEAD_BYTES_MAX
from tapebook.journal.archives import Archive, read_archive
from tapebook.journal.errors import DataError
from tapebook.journal.reader import Journal
from tapebook.journal.records import Batch, Record, decode_batch, encode_batch, origin
from tapebook.replay.folder import DataFolder
from tapebook.replay.proofs.reading import read_proof, read_report
from tapebook.replay.recovery import catch_up, empty_replica
from tapebook.replay.replica import Replica
from tapebook.replay.views.catalog import Views
from tapebook.snapshots.dump import chunks, digest
from tapebook.snapshots.files import FORMAT, read_snapshot
from tapebook.snapshots.load import load_engine
from tests.replay.proofs import vector
from tests.support.carrying import IMPORT
from tests.support.exchange import Exchange
from tests.support.journals import write_journal
from tests.support.line import Line
from tests.support.proofs import fault_of
from tests.support.raw_http import call, chunked, head, post
from tests.support.server import CONFIG
from tests.support.signer import signed_query

MESSAGE_BYTES = 200
KEY = {"access_key": "access", "secret_key": "secret"}
START = origin(bytes(16))
DECIMAL = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[eE]([+-]?[0-9]+))?")
# What a byte stands for as a parameter. Plausible values come more than once.
VALUES = [
    *("0", "1", "2", '"BTCUSDT"', '"BTC"', '"1"', '"0"', "null") * 8,
    *("-1", "3", "60", "1000", "1001", "86400", "2592000", "1700000000", "253402300800"),
    *(str(2**bits + step) for bits in (31, 32, 63, 64) for step in (-1, 0)),
    *(str(-(2**63)), "8", "16", "32", "128", "256", "512", "1.5", "1e400", "-0.0", "true", "false"),
    *('""', '"USDT"', '"BTCUSDT_INDEX"', '"100"', '"90"', '"0.5"', '"0.9999"', '"-1"', '"1e29"'),
    *('"1e-30"', '"NaN"', '"\\u0000"', '"\\ud83d\\ude00"', '"\\u0661"', '"a,b"', f'"{"x" * 300}"'),
    *("[]", "[1]", "[1,1,2]", "[[]]", '["BTC"]', '["BTCUSDT"]', "[null]", "{}", '{"id":1.5}'),
]


@cache
def scratch():
    path = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, path)
    return path


@cache
def story():
    """An exchange with something in most parts of its state."""
    contract = '[indexes.BTC]\nprec = 2\n[contracts.btc]\nindex = "BTC"\nasset = "USDT"\n'
    exchange = Exchange(CONFIG + contract)
    seller, buyer = exchange.user(BTC="10", USDT="1e29"), exchange.user(BTC="1", USDT="1000")
    seller.sell("3", at="100")
    buyer.buy("1", at="100", taker_fee="0.002")
    buyer.buy("1", at="90")
    seller.sell("1", stop="95")
    exchange.apply(SetIndexPrice("BTC", 10**20))
    return exchange


def fresh_engine():
    return load_engine(chunk[4:] for chunk in chunks(story().engine))


@cache
def story_views():
    folder = DataFolder(scratch())
    write_journal(folder, story().commands)
    with Journal(folder.journal) as journal:
        views, replica = Views(folder.views, journal), empty_replica(journal)
        atexit.register(views.close)
        catch_up(replica, journal, views.listener(replica.engine))
    return views


def decimals(data):
    """Agrees with the standard library on every text that it takes, and on which it takes."""
    prec, text = sum(data[:1]) % 31, data[1:].decode(errors="replace")
    expected = None
    if (match := DECIMAL.fullmatch(text)) and len(text) <= TEXT_LENGTH_MAX:
        exponent = max(-1000, min(int(match[2] or 0), 1000))
        expected = int(decimal.Decimal(f"{match[1]}e{exponent + prec}"))
        expected = expected if abs(expected) < 10 ** (WHOLE_DIGITS_MAX + prec) else None
    try:
        value = parse_decimal(text, prec)
    except ValueError:
        value = None
    assert value == expected
    assert value is None or parse_decimal(format_decimal(value, prec), prec) == value


class Echo:
    def __init__(self):
        self.requests = {}  # in the order of arrival

    def admit(self, request):
        self.requests[request] = None
        if request.method != b"POST":
            raise HttpError(405, "")
        return 2**10

    def serve(self, request):
        request.respond(200, (), repr((request.headers, request.body)).encode())

    def refuse(self, request, error):
        self.requests[request] = None
        request.respond(error.status, (), b"")


def http(data):
    """Gives the same requests however the bytes are cut up, and nothing after a last one."""

    def requests_in(pieces):
        route = Echo()
        line = Line(Site({}, route, 1))
        for piece in [*pieces, b""]:
            line.feed(piece)
            for _ in range(len(route.requests)):
                line.connection.rota.run_slice()
        assert all(each.keep_alive for each in list(route.requests)[:-1])
        assert all(each.status != 500 and response(each) for each in route.requests)
        return [(e.status, e.path, e.keep_alive, e.reply) for e in route.requests]

    size, data = sum(data[:1]) + 1, data[1 : HEAD_BYTES_MAX // 2]
    pieces = [data[n : n + size] for n in range(0, len(data), size)]
    assert requests_in(pieces) == requests_in([data])


def frames(data):
    """The meter hands on the same bytes however they are cut up, and never a message too big."""

    def passed(pieces):
        meter, inbox, taken = FrameMeter(MESSAGE_BYTES), bytearray(), b""
        for piece in pieces:
            inbox += piece
            while more := meter.take(inbox):
                taken += more
        return taken, meter.is_too_big

    size, data = sum(data[:1]) + 1, data[1:]
    taken, is_too_big = passed([data])
    assert passed([data[n : n + size] for n in range(0, len(data), size)]) == (taken, is_too_big)
    assert data.startswith(taken)
    reader, message_bytes = FrameProtocol(client=False, extensions=[]), 0
    reader.receive_bytes(taken)
    with suppress(ParseFailed):
        for each in reader.received_frames():
            if not each.opcode.iscontrol():
                message_bytes += len(each.payload)
                assert message_bytes <= MESSAGE_BYTES
                message_bytes *= not each.message_finished


def queries(data):
    """Any query is read or refused, and only the key's own signature is believed."""
    with suppress(RpcError):
        own, signature = read_query(b"host", b"/api/endpoint", data)
        if signature is not None:
            secret = KEY["secret_key"].encode()
            signature.check(lambda text: hmac.digest(secret, text.encode(), sha256))
            assert own == [("symbol", "A B")]


def http2(data):
    """A connection that has sent anything ends when its client does, with no fault in the log."""

    async def converse():
        site = Site({}, Echo(), 1)
        site.speak_http2 = Http2
        with trio.fail_after(600):
            async with trio.open_nursery() as nursery:
                line = Line(site, nursery=nursery)
                for piece in (b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + data, b""):
                    line.feed(piece)
                while line.connection.talk is not None:
                    await trio.sleep(0.5)
                    line.connection.rota.run_slice()
                    line.connection.on_second()

    with TestCase().assertNoLogs("tapebook", "ERROR"):
        trio.run(converse, clock=MockClock(autojump_threshold=0))


def _http2_requests():
    client = H2Connection()
    client.initiate_connection()
    for number, method in ((1, "POST"), (3, "GET"), (5, "POST")):
        target = {":method": method, ":scheme": "http", ":authority": "a", ":path": "/?x"}
        client.send_headers(number, [*target.items(), ("expect", "100-continue")])
        client.prioritize(number, 3, 7)
        client.send_data(number, b"{}", end_stream=True)
    client.reset_stream(5)
    client.ping(bytes(8))
    return client.data_to_send().partition(b"SM\r\n\r\n")[2]


def bodies(data, dialect="main"):
    """Any body gets an answer. What is taken can be journaled, applied and put in a snapshot."""
    request, engine = BackendMessage(None, FACES[dialect], None), fresh_engine()
    request.read(data, b"key")
    for each in request.calls:
        with suppress(RpcError):
            json.loads(result_reply(None, _result(request.face, each, engine)))
    assert violations(engine) == []
    assert digest(load_engine(chunk[4:] for chunk in chunks(engine))) == digest(engine)


def _result(dialect, each, engine):
    method = dialect.find(each)
    values = method.parse(each.get("params"), engine, 1)
    if method.role == TASK:
        return None
    if method.role == HISTORY:
        values = method.parse(each.get("params"), story().engine, 1)
        return method.handler(Source(story().engine, engine.time, story_views()), *values)
    if method.role != WRITE:
        return method.handler(Source(engine, engine.time), *values)
    batch = Batch(1, engine.time, 0, 0, [method.handler(*values)])
    assert repr(decode_batch(encode_batch(batch, START.head), START)) == repr(batch)
    engine.events = []
    outcome = engine.apply(batch.commands[0], engine.time)
    if isinstance(outcome, Refusal):
        raise refused(outcome, method.errors)
    contexts = {"signed": (batch.commands[0], engine), "binance": (batch.commands[0], engine, {})}
    return method.show(outcome, *contexts.get(dialect.name, ()))


@cache
def _values_taken_by(param):
    def is_taken(text):
        scope = Scope(story().engine)
        scope.market, scope.asset = scope.state.markets["BTCUSDT"], scope.state.ledger.assets["BTC"]
        with suppress(ValueError, RpcError):
            value = decode(text.encode())
            param.kind.parse([value] if param.rest else value, scope)
            return True
        return text == "null" and not param.is_required

    return list(filter(is_taken, VALUES)) or VALUES


def calls(data):
    """As `bodies`, for calls that mostly get past the parser: a byte picks a method or a value."""
    dialect = sorted(FACES)[sum(data[:1]) % len(FACES)]
    methods = sorted(FACES[dialect].methods.items())
    made, picks = [], iter(data[1:])
    for pick in picks:
        name, method = methods[pick % len(methods)]
        params = []
        for param, byte in zip(method.params, picks, strict=False):
            values = VALUES if byte > 245 else _values_taken_by(param)
            params.append(values[(byte + pick) % len(values)])
        made.append(f'{{"method":"{name}","params":[{",".join(params)}]}}')
    bodies(f"[{','.join(made)}]".encode(), dialect)


def records(data):
    """A record with a right hash is replayed or called damaged, whatever is in it."""
    replica = Replica(fresh_engine(), START.head)
    record = Record(replica.position.sequence + 1, False, sha256(START.head + data).digest() + data)
    with suppress(DataError):
        replica.apply(record)


def snapshots(data):
    """So is a snapshot with right checksums."""
    sequence, path = story().engine.sequence, scratch() / "snapshot"
    header = struct.pack(">16sQQ32s32s", b"", sequence, 0, b"", sha256(data).digest())
    path.write_bytes(b"tapebook snapshot %d\n" % FORMAT + header + sha256(header).digest() + data)
    with suppress(DataError):
        read_snapshot(path)


def archives(data):
    (path := scratch() / "archive").write_bytes(gzip.compress(data, 1))
    with suppress(DataError):
        list(read_archive(Archive(1, 1, path), bytes(16)))


def proofs(data):
    """Nothing passes as either file but the vector itself, however it is laid out."""
    text = decode_text(data)
    assert fault_of(text, vector.REPORT) or read_proof(text) == read_proof(vector.PROOF_TEXT)
    assert fault_of(vector.PROOF, text) or read_report(text) == read_report(vector.REPORT_TEXT)


def first_inputs(target):
    """Sound inputs, for the fuzzer to bend."""
    order = call("order.put_limit", 1, 0, "BTCUSDT", 1, "1.5", "90", "0.002", 0.001, "", "BTC")
    deposit = call("asset.update", 1, 0, "BTC", "deposit", 5, "1", {"note": ["a", 1.5]})
    first, h2c = story().engine.sequence + 1, ("Connection: Upgrade", "Upgrade: h2c")
    batches = [Batch(first, time, 0, 0, [command]) for time, command in story().commands]
    batches += [Batch(first, 0, 0, 0, [command]) for command in IMPORT]
    return {
        decimals: [b"\x041.5", b"\x12-0.1e+3", b"\x00.5E-1"],
        http: [
            b"\x03" + post([], "Idempotency-Key: k", "Host: localhost", "Expect: 100-continue") * 2,
            b"\x00" + head("Transfer-Encoding: chunked", *h2c) + chunked({}, 1) + post(b"1", *h2c),
            b"\x07" + post(b"1", "Connection: keep-alive", line="POST /?x HTTP/1.0"),
        ],
        frames: [
            b"\x02\x01\x82abcd12\x8a\x81abcd1\x80\x81abcd3\x81\xfe\x00\x7e" + bytes(130),
            b"\x00" + (b"\x02\xff" + (150).to_bytes(8) + bytes(154)) * 2,
        ],
        queries: [urlencode(signed_query(KEY, "host", symbol="A B")).encode(), b"a=%ff&&b"],
        http2: [_http2_requests()],
        bodies: [json.dumps(each).encode() for each in (order, [deposit, call("asset.query", 1)])],
        calls: [random.Random(seed).randbytes(300) for seed in range(30)],
        records: [encode_batch(each, START.head).data[32:] for each in batches],
        proofs: [vector.PROOF_TEXT.encode(), vector.REPORT_TEXT.encode()],
        snapshots: [b"".join(chunks(story().engine))],
        archives: [b"tapebook archive 1\n" + bytes(16) + struct.pack(">Q?I", 1, False, 2) + b"ab"],
    }[target]


_REQUESTS = (decimals, http, http2, frames, queries, bodies, calls)
TARGETS = {each.__name__: each for each in (*_REQUESTS, records, snapshots, archives, proofs)}
