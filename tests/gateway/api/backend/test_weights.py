"""Which live queries leave the leader's loop."""

import pytest

from tapebook.gateway.api.faces import FACES


@pytest.mark.parametrize(
    ("dialect", "name", "params"),
    [
        ("main", "order.book", ["BTCUSDT", 1]),
        ("main", "order.pending", [1, 0, "BTCUSDT", 0]),
        ("main", "order.stop_book", ["BTCUSDT", 2]),
        ("main", "order.pending_stop", [1, 0, "BTCUSDT", 0]),
        ("classic", "order.book", ["BTCUSDT", 1]),
        ("classic", "order.pending", [1, "BTCUSDT"]),
    ],
)
def test_a_page_is_heavy_by_the_rows_that_it_shows(exchange, dialect, name, params):
    exchange.checks_invariants = False
    exchange.user(BTC="1000")
    exchange.call("market.self_deal", "BTCUSDT", "1", "100", 1)
    for _ in range(300):
        exchange.call("order.put_limit", 1, 0, "BTCUSDT", 1, "1", "200", "0", "0")
        exchange.call("order.put_stop_market", 1, 0, "BTCUSDT", 1, "1", "150", "0")
    method, state = FACES[dialect].methods[name], exchange.engine

    def is_heavy(offset, limit):
        return method.is_heavy(state, method.parse([*params, offset, limit], state))

    assert (is_heavy(0, 100), is_heavy(0, 1000), is_heavy(200, 1000)) == (False, True, False)
