"""The JSON lines, held against the engine's events and against the page that promises them."""

import re
from collections import defaultdict
from decimal import Decimal, localcontext

import pytest

from tapebook.engine import events as e
from tapebook.engine.engine import Engine
from tapebook.replay.statements import balances
from tests.docs.references import DOCS
from tests.support.carrying import THEN
from tests.support.feeds import HUGE, ODD_TEXT, fed, feed, parsed, varied_commands
from tests.support.histories import NONCE

PAGE = (DOCS / "feed.md").read_text()
COMMON = {"version", "sequence", "place", "time", "event"}


@pytest.fixture(scope="module")
def text(varied):
    return feed(varied).stdout


@pytest.fixture(scope="module")
def lines(text):
    return parsed(text)


def replayed():
    """The engine at the end, and each event by its sequence and place."""
    engine, events = Engine(), {}
    for time, command in varied_commands():
        engine.events = []
        engine.apply(command, time)
        events |= {(engine.sequence, place): each for place, each in enumerate(engine.events)}
    return engine, events


def test_every_event_of_every_class_has_a_line(lines):
    _, events = replayed()
    classes = {each for each in vars(e).values() if isinstance(each, type)}
    others = {e.Event, e.BalanceChanged, e.Carried, e.BalanceOpened}  # bases, and an import's

    assert [(line["sequence"], line["place"]) for line in lines] == list(events)
    assert (
        set(map(type, events.values())) == {c for c in classes if issubclass(c, e.Event)} - others
    )


def test_an_import_gives_its_rows_with_their_own_times(moved):
    lines = fed(moved)

    carried = [line for line in lines if line.get("carried")]
    assert [(line["event"], line["time"] * 10**6 - THEN) for line in carried] == [
        *(("order_rested", 0), ("order_rested", 0), ("deal", 0), ("order_finished", 0)),
        *(("balance", -9), ("balance", 0)),
    ]
    assert [line.get("business_id") for line in carried[-2:]] == [5, None]
    assert [line["balance"] for line in lines if line["event"] == "opening"] == ["2.5", "1000"]
    assert [line["id"] for line in lines if line["event"] == "deal"] == [41, 42]


def test_the_lines_have_just_the_members_that_the_page_lists(lines, moved):
    lines = lines + fed(moved)
    table = PAGE.partition("| `event` | is | members |")[2].partition("\n\n")[0]
    promised = {
        event: set(re.findall(r"`(\w+)`", members)) | COMMON
        for events, members in re.findall(r"\n\| (.+) \| .+ \| (.+) \|", table)
        for event in re.findall(r"`(\w+)`", events)
    }
    seen = defaultdict(set)
    for line in lines:
        assert line.keys() >= COMMON and line["version"] == 1
        seen[frozenset(promised[line["event"]])] |= line.keys() - {"carried"}

    assert {line["event"] for line in lines} == promised.keys()
    assert [members ^ found for members, found in seen.items() if members != found] == []


def test_the_pages_example_is_a_real_line(text):
    assert re.search(r"```json\n(.*)\n", PAGE)[1] in text.splitlines()


def test_the_changes_add_up_to_every_balance(lines):
    totals = defaultdict(Decimal)
    with localcontext(prec=80):
        for line in (each for each in lines if each["event"] == "balance"):
            owner = (line["user"], line["account"], line["asset"])
            totals[owner] += Decimal(line["change"])
            assert totals[owner] == Decimal(line["balance"])

    assert {owner: total for owner, total in totals.items() if total} == {
        (each["user"], each["account"], each["asset"]): Decimal(each["total"])
        for each in balances(replayed()[0])
    }


def test_a_deal_follows_its_legs_and_names_who_paid_what(lines):
    deal = [line for line in lines if line["event"] == "deal"][-1]
    legs = [line for line in lines if line.get("deal_id") == deal["id"]]

    assert [each["place"] for each in legs] == list(range(deal["place"]))
    assert [(each["user"], each["change"], each["asset"], each["is_fee"]) for each in legs] == [
        *((2, "1", "BTC", False), (2, "-100", "USDT", False)),
        *((2, "-0.002", "BTC", True), (77, "0.002", "BTC", True)),
        *((1, "-1", "BTC", False), (1, "100", "USDT", False)),
        *((1, "-0.1", "USDT", True), (77, "0.1", "USDT", True)),
    ]
    assert (deal["side"], deal["price"], deal["amount"], deal["deal"]) == (2, "100", "1", "100")
    order_id = legs[0]["order_id"]
    assert deal["taker"] == {
        "user": 2, "account": 1, "order_id": order_id, "fee": "0.002", "fee_asset": "BTC",
    }  # fmt: skip


def test_large_numbers_and_odd_text_come_through_whole(lines):
    [line] = [each for each in lines if each.get("business") == ODD_TEXT]

    assert (line["user"], line["business_id"], line["change"]) == (2**63 - 1, -(2**63), HUGE)
    assert line["detail"] == {ODD_TEXT: [0.1, ODD_TEXT]}


def test_no_part_of_a_key_is_in_it(text):
    assert '"key_revoked"' in text
    for part in ("access", "second", "fingerprint", NONCE.decode(), NONCE.hex()):
        assert part not in text
