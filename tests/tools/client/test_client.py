"""Every test shares one server, and has users of its own."""

import http.server
import itertools
import json
import threading
from contextlib import contextmanager
from decimal import Decimal

import httpx
import pytest
import trio

from tapebook import client as c
from tapebook.client import Balance, Option, Side, calls
from tapebook.tools.bench.brokers import reserved_port
from tests.support.server import CONFIG, Server, tapebook

TOKEN = "operator"
USERS = itertools.count(1)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    config = f'{CONFIG}\n[rpc]\ntoken = "{TOKEN}"\n'
    with Server(tmp_path_factory.mktemp("client"), config, token=TOKEN) as server:
        yield server.start()


@pytest.fixture
def client(server):
    with c.Client(server.url, token=TOKEN, timeout=60) as client:
        yield client


@pytest.fixture
def user(client):
    """Makes funded users, whose orders are cancelled after the test."""
    made = []

    def make(**amounts):
        made.append(next(USERS))
        for asset, amount in amounts.items():
            client.send(deposit(made[-1], asset, amount))
        return made[-1]

    yield make
    client.batch([calls.cancel_all(each, "BTCUSDT") for each in made])


def deposit(user, asset, amount):
    return calls.update_balance(user, asset, amount, business="deposit", business_id=1)


def sell(user, amount, price, **options):
    return calls.put_limit(user, "BTCUSDT", Side.SELL, amount, price, **options)


def buy(user, amount, price, **options):
    return calls.put_limit(user, "BTCUSDT", Side.BUY, amount, price, **options)


@contextmanager
def unreliable(server, *faults):
    """A proxy that passes each request on, and spoils the first replies. Gives URL and keys."""
    faults, keys = list(faults), []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            keys.append(self.headers["Idempotency-Key"])
            headers = server.headers | ({"Idempotency-Key": keys[-1]} if keys[-1] else {})
            reply = httpx.post(server.url, content=body, headers=headers, timeout=60).content
            if (reply := faults.pop(0) if faults else reply) is not None:
                self.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n" + reply)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as proxy:
        thread = threading.Thread(target=proxy.serve_forever, args=[0.01])
        thread.start()
        try:
            yield f"http://127.0.0.1:{proxy.server_port}/", keys
        finally:
            proxy.shutdown()
            thread.join()


@pytest.fixture
def closed_port():
    with reserved_port() as port:
        yield port


LOST = None
GATEWAY_PAGE = b"<h1>Bad gateway</h1>"
TIMED_OUT = b'[{"error": {"code": 5, "message": "service timeout"}, "result": null, "id": 0}]'


def test_a_trade_is_exact_in_every_record(client, user):
    seller, buyer = user(BTC=Decimal("1E+20")), user(USDT="1000.00000001")
    ask = client.send(sell(seller, "2", "100.1", maker_fee="0.001", source="a", client_id="b"))

    bought = client.send(calls.put_market(buyer, "BTCUSDT", Side.BUY, Decimal("50.05")))

    assert (ask.side, ask.left, ask.source, ask.client_id) == (Side.SELL, 2, "a", "b")
    assert (bought.deal_stock, bought.deal_money) == (Decimal("0.5"), Decimal("50.05"))
    assert client.send(calls.balances(buyer))["USDT"] == Balance(Decimal("949.95000001"), 0)
    assert client.send(calls.balances(seller))["BTC"] == Balance(10**20 - 2, Decimal("1.5"))
    assert client.send(calls.depth("BTCUSDT")).asks == ((Decimal("100.1"), Decimal("1.5")),)
    assert client.send(calls.last_price("BTCUSDT")) == Decimal("100.1")
    [fill] = client.send(calls.fills(seller, "BTCUSDT"))
    assert (fill.order_id, fill.fee) == (ask.id, Decimal("0.05005"))
    assert client.send(calls.fees())["USDT"] >= fill.fee
    assert client.send(calls.deals("BTCUSDT"))[0].id == fill.id
    assert client.send(calls.balance_history(buyer, "USDT"))[0].change == Decimal("-50.05")
    now = int(fill.time)
    assert client.send(calls.klines("BTCUSDT", now, now + 1, 1))[0].close == Decimal("100.1")


def test_orders_are_amended_listed_and_cancelled_and_money_is_moved(client, user):
    trader, friend = user(USDT=100), user()
    order = client.send(buy(trader, 1, 50))

    amended = client.send(calls.amend(trader, "BTCUSDT", order.id, 2, 40))
    assert client.send(calls.open_orders(trader)) == [amended]
    assert client.send(calls.cancel(trader, "BTCUSDT", order.id)).price == 40
    client.send(calls.transfer(trader, friend, "USDT", 100, business="gift", business_id=1))

    assert client.call("asset.query", friend, 0, "USDT")["USDT"]["available"] == "100"


def test_each_kind_of_error_has_its_exception_whatever_its_code(client, user):
    trader = user(BTC=1, USDT=10)
    resting = client.send(sell(trader, 1, 5))
    client.call("market.halt", "ETHUSDT")
    expected = [
        (calls.raw("no.such"), c.MethodNotFound),
        (buy(trader, "NaN", 1), c.InvalidArgument),
        (deposit(trader, "BTC", 1), c.RepeatUpdate),
        (deposit(trader, "ETH", -1), c.BalanceNotEnough),
        (buy(trader, 100, 1), c.BalanceNotEnough),
        (buy(trader, "0.0001", 1), c.AmountTooSmall),
        (buy(trader, 1, 5, option=Option.POST_ONLY), c.WouldCross),
        (buy(trader, 2, 5, option=Option.FILL_OR_KILL), c.NotFilled),
        (calls.cancel(trader, "BTCUSDT", 10**9), c.OrderNotFound),
        (calls.cancel(0, "BTCUSDT", resting.id), c.OrderNotFound),
        (calls.put_limit(trader, "ETHUSDT", Side.BUY, 1, 1), c.MarketNotOpen),
        (buy(trader, 1, 1), c.Order),
    ]

    outcomes = client.batch([call for call, _ in expected])

    assert list(map(type, outcomes)) == [kind for _, kind in expected]
    with pytest.raises(c.InvalidArgument, match="invalid argument: amount"):
        client.send(buy(trader, "NaN", 1))


def test_a_refusal_of_the_whole_request_is_raised(server, client):
    with c.Client(server.url, token="wrong", timeout=60) as other, pytest.raises(c.NotAuthorized):
        other.batch([calls.markets()])
    with pytest.raises(c.InvalidArgument, match="up to 1000 calls"):
        client.batch([calls.markets()] * 1001)
    assert client.batch([]) == []


def test_a_float_is_refused_before_anything_is_sent(client, user):
    trader = user()

    with pytest.raises(TypeError, match=r"0\.1 is a float"):
        client.batch([deposit(trader, "USDT", 5), buy(trader, 0.1, 1)])

    assert client.call("asset.query_all", trader) == {}


def test_an_order_whose_replies_are_lost_is_placed_once(server, client, user):
    trader = user(USDT=100)
    with unreliable(server, LOST, GATEWAY_PAGE, TIMED_OUT) as (url, keys):
        with c.Client(url, timeout=60) as patient:
            order = patient.send(buy(trader, 1, 10))
        assert len(keys) == 4 and len(set(keys)) == 1

    assert client.send(calls.open_orders(trader)) == [order]


def test_a_request_that_ran_out_of_retries_can_be_settled_by_its_key(server, client, user):
    trader = user(USDT=100)
    orders = [buy(trader, 1, 10), buy(trader, 1, 11)]
    with (
        unreliable(server, LOST, LOST) as (url, _),
        c.Client(url, retries=1, timeout=60) as hasty,
        pytest.raises(c.ConnectionFailed) as failure,
    ):
        hasty.batch(orders)

    placed = client.batch(orders, key=failure.value.key)

    assert client.send(calls.open_orders(trader)) == placed[::-1]


async def test_the_trio_client_retries_safely_too(server, user):
    trader = user(USDT=100)
    with unreliable(server, LOST) as (url, keys):
        async with c.AsyncClient(url, timeout=60) as client:
            order = await client.send(buy(trader, 1, 10))
            assert await client.batch([calls.open_orders(trader)]) == [[order]]
            with pytest.raises(c.MethodNotFound):
                await client.call("no.such")
    assert keys[0] == keys[1] != keys[2]


async def test_a_local_book_follows_the_servers(server, client, user):
    maker, taker = user(BTC=100, USDT=10_000), user(BTC=100, USDT=10_000)
    moves = [sell(maker, "0.5", 100 + n) for n in range(7)] + [buy(maker, 1, "99.5")]
    book = c.OrderBook("BTCUSDT")
    async with c.open_feed(f"ws://{server.ws}/", timeout=60) as feed:
        await feed.subscribe("depth", "BTCUSDT", 5, "0")
        for move in [*moves, buy(taker, "1.2", 102), sell(taker, 1, 1)]:
            client.send(move)
            depth = client.send(calls.depth("BTCUSDT", limit=5))
            while (tuple(book.asks), tuple(book.bids)) != (depth.asks, depth.bids):
                assert book.apply(await anext(feed))
        assert book.asks[0] == (102, Decimal("0.3"))

        client.send(buy(maker, 1, 50))
        await anext(feed)  # and is not applied
        client.send(buy(maker, 1, 51))
        with pytest.raises(c.BookMismatch):
            book.apply(await anext(feed))
        assert book.asks == []


async def test_a_feed_gives_a_users_updates_as_records_until_the_key_is_revoked(
    server, client, user
):
    trader = user(USDT=100)
    key = client.send(calls.create_key(trader))
    updates = {}

    async def read():
        async for update in feed:
            updates[update.method] = update.params
            if len(updates) == 2:
                return

    async with c.open_feed(f"ws://{server.ws}/", token=key.token, timeout=60) as feed:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(read)
            await feed.subscribe("order")
            await feed.subscribe("asset")
            order = client.send(buy(trader, 1, "10.5"))

        assert updates["order.update"] == (1, order)
        assert updates["asset.update"] == ({"USDT": Balance(Decimal("89.5"), Decimal("10.5"))},)
        client.call("apikey.revoke", key.access_key)
        with pytest.raises(c.ConnectionFailed, match="closed"):
            await anext(feed)
    assert key.secret_key not in repr(key)


async def test_a_feed_says_why_it_cannot_open(server, closed_port):
    with pytest.raises(c.NotAuthorized):
        async with c.open_feed(f"ws://{server.ws}/", token="wrong", timeout=60):
            pass
    with pytest.raises(c.ConnectionFailed, match="cannot reach"):
        async with c.open_feed(f"ws://127.0.0.1:{closed_port}/"):
            pass


def test_a_signed_order_keeps_its_digits(server, client, user):
    key = client.send(calls.create_key(user(USDT=10**20)))
    price = Decimal("12345678901234567.89")
    order = {"symbol": "BTC_USDT", "type": "LIMIT", "direction": "LONG", "quantity": 1}
    url = f"http://{server.web}/"

    with c.SignedClient(url, key.access_key, key.secret_key, timeout=60) as signed:
        assert signed.call("spots:createOrder", order=order | {"price": price})["price"] == price
        with pytest.raises(c.BalanceNotEnough):
            signed.call("spots:createOrder", order=order | {"price": 10**21})
    with (
        c.SignedClient(url, key.access_key, "wrong", timeout=60) as forged,
        pytest.raises(c.NotAuthorized),
    ):
        forged.call("spots:accounts")
    with c.SignedClient(url, timeout=60) as public:
        assert public.call("spotsKline:orderBook", symbol="BTC_USDT")["buyOrders"][0][0] == price


def test_call_keeps_digits_and_takes_negative_numbers_and_bare_words(server, client, user):
    trader = user(USDT=10**15)
    options = ["--url", server.url, "--token", TOKEN]
    detail = '{"note": "\\u009b\\u202e é"}'
    withdrawal = ["asset.update", trader, 0, "USDT", "out", 1, "-1000000000.0000000000000001"]

    assert tapebook("call", *withdrawal, detail, *options).stdout == '"success"\n'
    shown = tapebook(
        "call", "asset.history", trader, 0, '""', "out", 0, 0, 0, 1, *options, "--json"
    )

    [row] = json.loads(shown.stdout)["records"]
    assert row["change"] == withdrawal[-1]
    assert shown.stdout.count("\n") == 1 and "\\u009b\\u202e é" in shown.stdout


def test_call_fails_with_one_clear_line(server, closed_port):
    refused = tapebook("call", "market.last", "X", "--url", server.url, "--token", TOKEN, "--json")
    unreached = tapebook("call", "market.list", "--url", f"http://127.0.0.1:{closed_port}/")
    misused = tapebook("call", "market.list", "--url", "nowhere")

    assert (refused.returncode, unreached.returncode, misused.returncode) == (1, 1, 2)
    assert json.loads(refused.stdout)["error"]["code"] == 1
    assert refused.stderr.startswith("Error: 1, invalid argument: market")
    assert unreached.stderr.startswith("Error: cannot reach")
    assert refused.stderr.count("\n") == unreached.stderr.count("\n") == 1
    assert "is not a URL" in misused.stderr
