import pytest

from tapebook.gateway.api.errors import RpcError
from tests.support.server import CONFIG
from tests.support.views import RICH

MIDNIGHT = 1_700_006_400
DAY = 86_400


def test_minutes_are_zero_filled_and_end_with_this_one(exchange):
    exchange.go_to(MIDNIGHT + 5)
    assert exchange.call("monitor.inc", "web", "sms", "a", 2) == {"status": "success"}
    exchange.call("monitor.inc", "web", "sms", "a", 3)
    exchange.go_to(MIDNIGHT + 125)
    exchange.call("monitor.inc", "web", "sms", "a", 1)
    exchange.call("monitor.inc", "web", "sms", "b", 10)

    def minutes(host, points):
        return exchange.call("monitor.query_minute", "web", "sms", host, points)

    assert minutes("a", 4) == [[MIDNIGHT + 60 * n, v] for n, v in ((-1, 0), (0, 5), (1, 0), (2, 1))]
    assert minutes("", 1) == [[MIDNIGHT + 120, 11]]
    assert [value for _, value in minutes("nobody", 10_080)] == [0] * 10_080


def test_a_day_holds_the_sum_of_its_increases_or_its_last_set(exchange):
    for second, value in ((-1, 1), (0, 20), (4000, 7), (DAY - 1, 3)):
        exchange.go_to(MIDNIGHT + second)
        exchange.call("monitor.inc", "web", "sent", "a", value)
        exchange.call("monitor.set", "web", "pending", "a", value)
        exchange.commit()

    def days(key):
        return exchange.call("monitor.query_daily", "web", key, "", 2)

    assert days("sent") == [[MIDNIGHT - DAY, 1], [MIDNIGHT, 30]]
    assert days("pending") == [[MIDNIGHT - DAY, 1], [MIDNIGHT, 3]]
    exchange.configure('timezone = "Asia/Kolkata"\n' + CONFIG)
    assert days("sent") == [[MIDNIGHT - 19_800, 28], [MIDNIGHT - 19_800 + DAY, 3]]
    assert days("pending") == [[MIDNIGHT - 19_800, 7], [MIDNIGHT - 19_800 + DAY, 3]]


def test_names_are_listed_sorted_and_kept_apart(exchange):
    longest = "é" * 50
    for names in (("web", "b", "h"), ("web", "ab", "h:2"), ("web", "ab", "h"), (longest,) * 3):
        exchange.call("monitor.inc", *names, 1)

    assert exchange.call("monitor.list_scope") == ["tapebook", "web", longest]
    assert exchange.call("monitor.list_key", "web") == ["ab", "b"]
    assert exchange.call("monitor.list_host", "web", "ab") == ["h", "h:2"]
    assert exchange.call("monitor.list_key", "we") == []


def test_the_exchange_counts_its_own_work(exchange):
    user = exchange.user(**RICH)
    exchange.go_to(MIDNIGHT)
    exchange.trade(user, user, "1", "100")
    exchange.go_to(MIDNIGHT + 60)
    exchange.user().buy("1", at="100")

    counts = {
        key: [value for _, value in exchange.call("monitor.query_minute", "tapebook", key, "", 2)]
        for key in exchange.call("monitor.list_key", "tapebook")
    }

    assert counts == {"commands": [2, 1], "deals": [1, 0], "refusals": [0, 1]}


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (("monitor.inc", "tapebook", "deals", "h", 1), "scope"),
        (("monitor.inc", "web", "k", "", 1), "host"),
        (("monitor.set", "web", "k" * 101, "h", 1), "key"),
        (("monitor.set", "web", "k", "h", "1"), "value"),
        (("monitor.query_daily", "web", "k", "", 0), "points"),
        (("monitor.query_minute", "web", "k", "", 10_081), "points"),
    ],
)
def test_a_bad_parameter_is_named(exchange, call, cause):
    with pytest.raises(RpcError, match=f"invalid argument: {cause}:"):
        exchange.call(*call)
