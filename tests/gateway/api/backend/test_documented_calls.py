"""The published document's own examples, read when the test runs, against a real server."""

import json
import re

import pytest

from tapebook.gateway.api.faces import FACES
from tapebook.gateway.api.methods import QUERY, WRITE
from tests.support.server import CONFIG, Server

WITH_CNY = """
[assets.CNY]
prec_save = 16

[markets.BTCCNY]
stock = "BTC"
money = "CNY"
stock_prec = 4
money_prec = 2
"""
_REQUEST = re.compile(r"""^"?(?:params|request)"?: '?(\[.*\])""", re.MULTILINE)
_MEMBER = re.compile(r"""['"]([a-z_]+)['"]\s*:""")


@pytest.fixture(scope="module")
def sections(shared):
    """The document's text on each method that trades or reads the live state."""
    document = (shared / "api/backend-http.md").read_text()
    names, texts = (re.split(r"\* method: `(.*?)`", document)[start::2] for start in (1, 2))
    methods = FACES["main"].methods
    return {
        name: text.partition("\n**")[0]
        for name, text in zip(names, texts, strict=True)
        if name.startswith(("asset.", "order.", "market.", "call."))
        and methods[name].role in (WRITE, QUERY)
    }


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """User 1 has a bid, a stop and a lock. User 2 bids for what the examples sell."""
    with Server(tmp_path_factory.mktemp("documented"), CONFIG + WITH_CNY) as server:
        server.start()
        for user in (1, 2):
            server.deposit(user, BTC="100", CNY="1000000")
        server.call("asset.lock", 1, 0, "BTC", "ops", 1, "1")
        server.call("market.self_deal", "BTCCNY", "1", "7000", 1)
        server.buy(1, "1", "10", "BTCCNY")
        server.call("order.put_stop_limit", 1, 0, "BTCCNY", 1, "1", "20", "19", "0", "0")
        server.buy(2, "20", "7000", "BTCCNY")
        yield server


def test_every_request_example_works_as_printed(server, sections):
    results = {}
    for method, text in sections.items():
        for params in _REQUEST.findall(text):
            reply = server.post(f'{{"method": "{method}", "params": {params}, "id": 1}}'.encode())
            assert reply["error"] is None, (method, reply)
            results[method] = reply["result"]

    assert results.pop("asset.update") == "success"
    assert server.call("asset.query", 1, 1, "BTC")["BTC"]["available"] == "1.2345"
    resting = results.pop("order.put_limit")
    assert (resting["left"], resting["price"], resting["maker_fee"]) == ("10", "8000", "0.001")
    assert results.pop("order.put_market")["deal_fee"] == "140"
    for method in ("order.pending", "order.pending_intime"):
        assert [each["id"] for each in results.pop(method)["records"]] == [resting["id"], 1]
    assert results == {
        "call.start": {"status": "success"},
        "call.execute": {"price": "0", "volume": "0"},
    }


CALLS = {
    "asset.list": (),
    "asset.query": (1, 0),
    "asset.query_all": (1,),
    "asset.query_users": (0, [1]),
    "asset.summary": ("BTC",),
    "asset.backup": (),
    "order.cancel_batch": (1, "BTCCNY", [999]),
    "order.book": ("BTCCNY", 2, 0, 10),
    "order.stop_book": ("BTCCNY", 1, 0, 10),
    "order.depth": ("BTCCNY", 10, "0"),
    "order.pending": (1, -1, None, 0, 0, 10),
    "order.pending_stop": (1, -1, None, 0, 0, 10),
    "order.pending_detail": ("BTCCNY", 1),
    "market.detail": ("BTCCNY",),
    "market.summary": ("BTCCNY",),
}


@pytest.mark.parametrize("method", CALLS)
def test_a_result_has_every_member_that_the_document_shows(server, sections, method):
    for name in {method, f"{method}_intime"} & sections.keys():
        shown = set(_MEMBER.findall(sections[name].replace("'c\n\t\t'time'", "'ctime'")))

        reply = server.reply(name, *CALLS[method])

        assert len(shown) > 3
        assert shown - set(_MEMBER.findall(json.dumps(reply))) <= {"params"}
