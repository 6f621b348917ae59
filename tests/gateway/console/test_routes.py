import os
import re
from pathlib import Path

import httpx
import pytest

from tapebook.gateway.api.wire import encode
from tapebook.gateway.console import history
from tapebook.gateway.console.history import History
from tapebook.journal.reader import Journal
from tapebook.replay.folder import DataFolder
from tests.support.server import CONFIG, Server, children_of

OPERATOR = {"Authorization": "Bearer operator"}
DEPOSITS = 5_200


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """User 1 gets 1 USDT with each sequence past `start`, and at the end an order is refused."""
    config = f'{CONFIG}\n[rpc]\ntoken = "operator"\n'
    with Server(tmp_path_factory.mktemp("routes"), config, token="operator") as server:
        server.start_sequence = server.start().call("server.status")["sequence"]
        for first in range(0, DEPOSITS, 650):
            numbers = range(first, first + 650)
            server.batch([("asset.update", 1, 0, "USDT", "in", n, "1") for n in numbers])
        server.error("order.put_limit", 2, 0, "BTCUSDT", 1, "1", "1", "0", "0")
        yield server


@pytest.fixture
def web(server):
    with httpx.Client(base_url=f"http://{server.web}", timeout=60, trust_env=False) as client:
        yield client


@pytest.fixture
def ask(server):
    folder = DataFolder(server.data)
    with Journal(folder.journal) as journal:
        answer = History(folder, journal).answer

        def ask(**question):
            while "replaying" in (reply := answer(encode(question))):
                ask.steps.append(reply["replaying"])
            return reply

        ask.steps = []
        yield ask


@pytest.mark.parametrize(
    "route",
    ["GET page", "GET setup", "GET metrics", "GET snapshots", "POST history", "POST call"],
)
def test_the_operators_page_and_data_are_refused_without_the_token(web, route):
    method, name = route.split()
    for headers in ({}, {"Authorization": "Bearer wrong"}):
        assert web.request(method, f"/console/operator/{name}", headers=headers).status_code == 401


def test_a_visitor_gets_no_operators_page_and_no_key(web):
    assert web.get("/console/static/operate.html").status_code == 404
    assert web.get("/console/setup").json()["result"].keys() == {"time", "websocket_url", "markets"}


def test_every_file_of_the_console_is_in_the_package(web):
    root = Path(__file__).parents[3]
    static = root / "gateway" / "console" / "static"
    patterns = re.findall(r'"static/(.+?)"', (root / "setup.py").read_text())
    packaged = {path for pattern in patterns for path in static.glob(pattern)}

    assert set(static.rglob("*")) == packaged
    assert web.get("/console/static/trade/page.js").status_code == 200
    assert web.get("/console/static/trade/..%2foperate.html").status_code == 404


def test_the_policy_allows_only_the_exchanges_own_port(server, web):
    policy = web.get("/").headers["Content-Security-Policy"]

    assert "default-src 'none'" in policy and "unsafe" not in policy
    assert f"connect-src 'self' ws://{server.web};" in policy
    assert web.get("/", headers={"Host": "a; script-src *"}).status_code == 400


@pytest.mark.parametrize(
    ("name", "body", "cause"),
    [
        ("call", b'{"method": "order.put_limit"}', "does not call 'order.put_limit'"),
        ("call", b'[{"method": "asset.fees"}]', "one call"),
        ("call", b'{"method": ["asset.fees"]}', "one call"),
        ("call", b"{", "JSON"),
        ("call", b'{"method": "user.suspend", "params": [1]}', "Idempotency-Key"),
        ("call", b'{"method": "market.summary", "params": ["X"]}', "market"),
        ("history", b"\xff", "JSON"),
        ("history", b'{"type": "entries", "user": "-1"}', "user"),
        ("history", b'{"type": "past", "sequence": 99999, "market": "", "user": 1}', "ends at"),
    ],
)
def test_a_bad_question_is_told_its_fault(web, name, body, cause):
    error = {"code": 5}
    while error["code"] == 5:  # the replay's process is starting
        reply = web.post(f"/console/operator/{name}", content=body, headers=OPERATOR)
        error = reply.json()["error"]

    assert error["code"] == 1 and cause in error["data"]


def test_any_sequence_can_be_seen_in_any_order_even_inside_a_batch(server, ask):
    for count in (3, 4, 4, 1300, 1301, 5200, 1, 650):
        past = ask(type="past", sequence=server.start_sequence + count, market="BTCUSDT", user=1)

        assert [each["available"] for each in past["balances"]] == [str(count)]


def test_a_long_replay_goes_on_from_step_to_step(server, ask, monkeypatch):
    monkeypatch.setattr(history, "STEP_SECONDS", -1)

    past = ask(type="past", sequence=server.start_sequence + DEPOSITS, market="", user=1)

    assert past["balances"][0]["available"] == str(DEPOSITS)
    assert len(ask.steps) >= 8 and ask.steps == sorted(ask.steps)


def test_pages_of_the_journal_join_with_no_gap(server, ask):
    newest = ask(type="entries")
    older = ask(type="entries", through=newest["after"])

    last = server.start_sequence + DEPOSITS + 1
    sequences = [each["sequence"] for each in newest["entries"] + older["entries"]]
    assert sequences == list(range(last, last - 200, -1))
    assert ask(type="entries", after=last)["entries"] == []


def test_a_search_says_how_far_back_it_looked(server, ask):
    refused = ask(type="entries", only_refused=True, with_reconciliation=True)
    older = ask(type="entries", market="ETHUSDT", through=refused["after"])

    assert [each["error"]["message"] for each in refused["entries"]] == ["balance not enough"]
    assert refused["through"] - refused["after"] == history.SEARCHED_COMMANDS_MAX
    assert refused["reconciliation"][-1]["users"] == str(DEPOSITS)
    assert [each["method"] for each in older["entries"]] == ["config.update_market"]
    assert older["after"] == 0


def test_the_replay_runs_at_a_low_priority(server, web):
    web.post("/console/operator/history", json={"type": "entries"}, headers=OPERATOR)

    [replay] = children_of(server.follower_pids()["web"])

    assert os.getpriority(os.PRIO_PROCESS, replay) == min(os.nice(0) + 10, 19)
