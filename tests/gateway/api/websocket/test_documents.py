"""Every example in the API's documents, run as it is printed."""

import json
import re

import pytest

from tapebook.gateway.api.websocket.methods import WEBSOCKET

MARKETS = {
    "BTCBCC": ("BTC", "BCC"),
    "BTCETH": ("BTC", "ETH"),
    "BTCUSD": ("BTC", "USD"),
    "EOSETH": ("EOS", "ETH"),
    "EOSUSDT": ("EOS", "USDT"),
    "ETCUSDT": ("ETC", "USDT"),
}
MORE_ASSETS = ("BCC", "USD", "EOS", "ETC")
REQUEST = re.compile(r'\{[^{}]*"method"\s*:\s*"\w+\.(?:query|history|\w*subscribe)"[^{}]*\}')
# A member's name, and the first character of its value, which tells its type.
MEMBER = re.compile(r'"([a-z_]+)"\s*:\s*(\S)')
TYPES = {'"': str, "[": list, "{": dict, "n": type(None)}


@pytest.fixture(scope="module")
def settings():
    assets = [f"[assets.{name}]\nprec_save = 16" for name in MORE_ASSETS]
    markets = [
        f'[markets.{name}]\nstock = "{stock}"\nmoney = "{money}"\nstock_prec = 4\nmoney_prec = 2'
        for name, (stock, money) in MARKETS.items()
    ]
    return "\n".join([*assets, *markets, '[websocket]\nasset_update = "object"'])


@pytest.fixture(scope="module")
def documents(shared):
    names = ("protocol", "queries", "subscriptions")
    return {name: (shared / "api" / f"websocket-{name}.md").read_text() for name in names}


@pytest.fixture
def trader(venue, client, user):
    venue.deposit(user, **dict.fromkeys(("ETH", *MORE_ASSETS), "1000"))
    for market in reversed(MARKETS):  # the example of deals leaves out the first
        venue.sell(user, "2", "10", market)
        venue.buy(user, "1", "10", market)
        venue.buy(user, "1", "9", market)
    client.sign_in(venue, user)
    return client


def members(value):
    """Each name with its value's type, at any depth."""
    if isinstance(value, dict):
        own = {(name, float if type(v) is int else type(v)) for name, v in value.items()}
        return own | members(list(value.values()))
    return set().union(*map(members, value)) if isinstance(value, list) else set()


def documented_members(text):
    return {(name, TYPES.get(first, float)) for name, first in MEMBER.findall(text)}


def examples(document):
    """Each section's requests, with the answer that it prints."""
    for section in document.split("\n## "):
        blocks = re.findall(r"```json\n(.*?)```", section, re.S)
        for request in REQUEST.findall(blocks[0] if blocks else ""):
            yield request, blocks[1]


def test_every_documented_method_exists(documents):
    named = set(re.findall(r"method: `?(\w+\.\w+)", "".join(documents.values())))

    assert len(named) > 35
    assert {name for name in named if not name.endswith(".update")} <= set(WEBSOCKET.methods)


def test_every_request_gets_the_documented_answer(documents, trader):
    found = [each for name in ("queries", "subscriptions") for each in examples(documents[name])]
    assert len(found) == sum(len(REQUEST.findall(documents[n])) for n in documents) - 1 == 28

    for request, answer in found:
        call, reply = json.loads(request), trader.ask(request)
        assert (reply["error"], reply["id"]) == (None, call["id"]), request
        # The examples' times are long past, so rows come only with the times left open.
        if call["method"] in ("kline.query", "asset.history"):
            call["params"] = [0 if type(p) is int and p > 10**8 else p for p in call["params"]]
            reply = trader.ask(call)
        if call["method"] == "kline.query":
            assert [type(cell) for cell in reply["result"][0]] == [int, *[str] * 7]
        assert documented_members(answer) <= members(reply), request
    assert trader.ask(REQUEST.search(documents["protocol"])[0])["result"] == "0"


def test_every_push_has_the_documented_shape(documents, venue, trader, user):
    text = documents["subscriptions"]
    for request, _ in examples(text):
        if "unsubscribe" not in request:
            trader.ask(request)
    venue.sell(user, "1", "11", "BTCBCC")
    printed = {
        found[1]: found[2]
        for block in re.findall(r"```json\n(.*?)```", text, re.S)
        if (found := re.search(r'"(\w+\.update)",\s*"params":(.*)"id"', block, re.S))
    }
    assert len(printed) == 8

    while printed:
        method, params = trader.next_push()
        if example := printed.pop(method, None):
            assert type(params) is TYPES[example.strip()[0]], method
            assert documented_members(example) <= members(params), method
            if "#" not in example and "..." not in example and isinstance(params, list):
                documented = json.loads(example.strip().rstrip(","))
                assert list(map(type, params)) == list(map(type, documented)), method
