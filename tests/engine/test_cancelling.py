import pytest

from tapebook.engine.refusals import Refusal
from tests.engine.vocabulary import pick, set_last


def test_only_its_user_cancels_an_order_in_its_market_once(exchange):
    user, other = exchange.user(BTC="1"), exchange.user()
    order = user.sell("1", at="100")

    assert other.cancel(order) is Refusal.USER_NOT_MATCH
    assert user.cancel(order | {"market": "ETHUSDT"}) is Refusal.ORDER_NOT_FOUND
    assert user.cancel(order) == order | {"end_reason": "cancelled"}
    assert user.cancel(order) is Refusal.ORDER_NOT_FOUND


def test_a_batch_answers_in_the_order_of_its_ids(exchange):
    user, other = exchange.user(BTC="1"), exchange.user(BTC="1")
    own, foreign = user.sell("1", at="100"), other.sell("1", at="100")

    answers = exchange.call("order.cancel_batch", user.id, "BTCUSDT", [foreign["id"], 1, 1])

    assert answers == [
        {"code": 11, "message": "user not match", "order": None},
        {"code": 0, "message": "", "order": own | {"end_reason": "cancelled"}},
        {"code": 10, "message": "order not found", "order": None},
    ]


@pytest.fixture(params=["", "_stop"])
def kind(request, exchange):
    """Orders or stops: user 1 has ids 1 to 4, and user 2 has id 5."""
    user, other = exchange.user(BTC="1", ETH="1", USDT="99"), exchange.user(BTC="1")
    exchange.call("asset.update", user.id, 1, "BTC", "deposit", 1, "1")
    set_last(exchange, "50")
    set_last(exchange, "50", "ETHUSDT")
    stop = "60" if request.param else None
    user.sell("1", at="100", stop=stop)
    user.sell("1", at="100", stop=stop, market="ETHUSDT")
    user.sell("1", at="100", stop=stop, account=1)
    user.buy("1", at="99", stop=stop)
    other.sell("1", at="100", stop=stop)
    return request.param


def pending(exchange, method, *params):
    return [each["id"] for each in exchange.call(method, *params)["records"]]


@pytest.mark.parametrize(
    ("account", "side", "left"),
    [(-1, 0, [2]), (0, 0, [3, 2]), (-1, 1, [4, 2]), (1, 2, [4, 3, 2, 1])],
)
def test_cancel_all_keeps_to_its_user_account_market_and_side(exchange, kind, account, side, left):
    assert exchange.call(f"order.cancel{kind}_all", 1, account, "BTCUSDT", side) == "success"

    assert pending(exchange, f"order.pending{kind}", 1, -1, None, 0, 0, 10) == left
    assert pending(exchange, f"order.pending{kind}", 2, -1, None, 0, 0, 10) == [5]


@pytest.mark.parametrize("twin", ["", "_intime"])
def test_pending_filters_and_pages_with_the_highest_id_first(exchange, kind, twin):
    method = f"order.pending{kind}{twin}"

    assert pending(exchange, method, 1, 0, None, 0, 0, 10) == [4, 2, 1]
    assert pending(exchange, method, 1, -1, "BTCUSDT", 1, 0, 10) == [3, 1]
    assert pending(exchange, method, 1, "BTCUSDT", 0, 10) == [4, 1]
    assert pending(exchange, method, 1, -1, "", 0, 1, 2) == [3, 2]
    page = exchange.call(method, 1, -1, "", 0, 2**63 - 1, 2)
    assert pick(page, "total", "limit", "records") == (4, 2, [])


def test_a_markets_summary_counts_and_sums_what_is_open(exchange, kind):
    summary = exchange.call("market.summary", "BTCUSDT")

    name, other = ("stop", "order") if kind else ("order", "stop")
    counted = ("s", "_users", "_asks", "_ask_users", "_ask_amount", "_bids", "_bid_amount")
    assert pick(summary, *(name + each for each in counted)) == (4, 2, 3, 2, "3", 1, "1")
    assert pick(summary, *(other + each for each in counted)) == (0, 0, 0, 0, "0", 0, "0")
