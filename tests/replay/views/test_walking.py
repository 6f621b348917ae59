"""Any list that grows can be walked whole, even when all its rows share one instant."""

import pytest

from tapebook.engine.commands import SetRules
from tapebook.engine.terms import BACKED, IMMEDIATE_OR_CANCEL, SELF_TRADE_CANCELS_TAKER
from tests.support.views import RICH, viewed_exchange

TRADES = 250
PAGE = (0, "BTCUSDT", 0, 0, 0, 0)


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    """Every third trade of user 1's one large order is with themselves."""
    with viewed_exchange(tmp_path_factory.mktemp("views")) as exchange:
        user, other = exchange.user(**RICH), exchange.user(**RICH)
        user.sell(str(TRADES), at="100")
        for number in range(TRADES):
            (other if number % 3 else user).buy("1", at="100")
        yield exchange


def walk(exchange, method, *params):
    rows = []
    while page := exchange.records(method, *params, rows[-1]["id"] if rows else 0):
        assert len(page) <= max(params[-1], 2)
        rows += page
    return rows


@pytest.mark.parametrize("limit", [1, 2, 7])
@pytest.mark.parametrize(
    ("method", "params"),
    [
        ("asset.history", (1, 0, "", "", 0, 0, 0)),
        ("market.user_deals", (1, *PAGE)),
        ("order.finished", (1, *PAGE)),
        ("order.deals", (1, 0, 1, 0)),
    ],
)
def test_pages_by_before_id_hold_every_row_once(busy, method, params, limit):
    whole = busy.records(method, *params, 1000)

    assert walk(busy, method, *params, limit) == whole
    assert 80 < len(whole) < 1000


@pytest.mark.parametrize(
    ("method", "dialect"), [("market.deals_since", "main"), ("deals.since", "websocket")]
)
def test_a_client_that_was_away_gets_every_deal_since_its_last(busy, method, dialect):
    ids = [0]
    while page := busy.call(method, "BTCUSDT", 100, ids[-1], dialect=dialect):
        ids += [deal["id"] for deal in page]

    assert ids == list(range(TRADES + 1))


@pytest.mark.parametrize(
    ("rules", "reasons"),
    [(2, ["cancelled", "self_trade", "expired"]), (1, ["cancelled", None, "expired"])],
)
def test_the_history_says_why_an_order_ended_and_does_not_guess(tmp_path, rules, reasons):
    with viewed_exchange(tmp_path) as exchange:
        exchange.apply(SetRules(rules))
        user, other = exchange.user(**RICH), exchange.user(**RICH)
        user.sell("1", at="101")
        for price, option in (
            ("100", IMMEDIATE_OR_CANCEL),
            ("101", SELF_TRADE_CANCELS_TAKER),
            ("100", 0),
        ):
            other.sell("1", at="100")
            last = user.buy("2", at=price, option=option)
        user.cancel(last)

        finished = exchange.records("order.finished", user.id, *PAGE, 9)
        assert [each["end_reason"] for each in finished] == reasons
        assert exchange.call("order.finished_detail", other.id, 2)["end_reason"] == "filled"


def test_the_public_history_keeps_what_the_public_cancelled_and_a_fired_stop_once(tmp_path):
    with viewed_exchange(tmp_path) as exchange:
        user = exchange.user(**RICH)
        exchange.call("market.self_deal", "BTCUSDT", "1", "100", 1)
        user.cancel(user.sell("1", at="200"))
        backends, stop = user.sell("1", at="200"), user.sell("1", "200", stop="90", option=BACKED)
        exchange.call("market.self_deal", "BTCUSDT", "1", "90", 1)

        user.public("spots:cancelAll", symbol="BTC_USDT")

        closed = user.public("spots:closed")["results"]
        assert [int(each["id"]) for each in closed] == [stop["id"], backends["id"]]
        assert [(each["triggerOn"], each["endReason"]) for each in closed] == [
            (90, "cancelled"),
            (0, "cancelled"),
        ]
        assert user.public("spots:getOrder", orderId=stop["id"]) == closed[0]


def test_no_bar_starts_before_start(tmp_path):
    with viewed_exchange(tmp_path) as exchange:
        user, first = exchange.user(**RICH), exchange.second // 60 * 60_000
        for _ in range(4):
            exchange.trade(user, user, "1", "100")
            exchange.wait(60)

        def times(start):
            bars = exchange.call(
                "spotsKline:bars", "BTC_USDT", "MIN", start, 0, 2, dialect="signed"
            )
            return [bar[0] - first for bar in bars]

        assert (times(first), times(first + 1)) == ([0, 60_000], [60_000, 120_000])
