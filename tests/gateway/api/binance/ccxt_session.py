"""Plain ccxt against a new market. Usage: ccxt_session.py URL KEY SECRET KEY SECRET"""

import asyncio
import sys

import ccxt
import ccxt.pro

URL, *KEYS = sys.argv[1:]
PAIR = "BTC/USDT"


def local(urls):
    if isinstance(urls, dict):
        return {name: local(each) for name, each in urls.items()}
    base = URL.replace("http", "ws", 1) if urls.startswith("ws") else URL
    return "/".join([base, *urls.split("/")[3:]])


def clients(kind):
    urls = {"api": local(kind().urls["api"])}
    pairs = (KEYS[:2], KEYS[2:])
    return [
        kind({"apiKey": key, "secret": secret, "urls": urls, "enableRateLimit": False})
        for key, secret in pairs
    ]


def raises(error, call, *arguments):
    try:
        call(*arguments)
    except error:
        return True
    return False


def over_http():
    maker, taker = clients(ccxt.binance)
    assert maker.load_markets()[PAIR]["precision"]["amount"] == 0.0001
    ask = maker.create_order(PAIR, "limit", "sell", 1, 100)
    bought = taker.create_order(PAIR, "market", "buy", 0.25)
    assert (bought["cost"], bought["fee"]) == (25, {"currency": "BTC", "cost": 0.0005})
    moved = maker.edit_order(ask["id"], PAIR, "limit", "sell", 0.5, 101)
    assert maker.fetch_order(ask["id"], PAIR)["status"] == "canceled"
    assert maker.fetch_order_book(PAIR)["asks"] == [[101, 0.5]]
    assert maker.fetch_balance()["BTC"] == {"free": 9.25, "used": 0.5, "total": 9.75}
    assert [each["takerOrMaker"] for each in maker.fetch_my_trades(PAIR)] == ["maker"]
    assert maker.fetch_ohlcv(PAIR, "1d", 0)[0][1:] == [100, 100, 100, 100, 0.25]
    assert raises(ccxt.InsufficientFunds, taker.create_order, PAIR, "limit", "buy", 100_000, 100)
    assert raises(ccxt.OrderNotFound, taker.cancel_order, moved["id"], PAIR)
    assert maker.cancel_order(moved["id"], PAIR)["status"] == "canceled"


async def until(watch, condition):
    while not condition(found := await watch()):
        pass
    return found


async def over_websockets():
    maker, taker = clients(ccxt.pro.binance)
    try:
        await maker.watch_order_book(PAIR)
        await maker.authenticate()
        watching = asyncio.gather(
            until(
                lambda: maker.watch_order_book(PAIR), lambda book: book["asks"][:1] == [[102, 0.75]]
            ),
            until(lambda: maker.watch_orders(PAIR), lambda orders: orders[-1]["filled"] == 0.25),
            until(lambda: maker.watch_ticker(PAIR), lambda ticker: ticker["last"] == 102),
            until(lambda: maker.watch_ohlcv(PAIR, "1m"), lambda rows: rows[-1][4] == 102),
        )
        await maker.fetch_open_orders_ws(PAIR)  # by its reply, the watchers have started
        await maker.create_order_ws(PAIR, "limit", "sell", 1, 102)
        assert (await taker.create_order_ws(PAIR, "market", "buy", 0.25))["cost"] == 25.5
        await asyncio.wait_for(watching, 60)
    finally:
        await maker.close()
        await taker.close()


over_http()
asyncio.run(over_websockets())
print("done")
