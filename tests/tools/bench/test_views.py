import json

from tests.support.server import tapebook


def test_the_views_are_measured_at_two_sizes():
    done = tapebook("bench", "views", "--small", 50, "--large", 300, "--rounds", 1, "--json")

    assert done.returncode == 0, done.stderr
    small, large = (json.loads(done.stdout)[size] for size in ("small", "large"))
    assert (small["trades"], large["trades"]) == (50, 300)
    assert small["bytes_per_trade"] > large["bytes_per_trade"] > 0
    assert large["query_microseconds"].keys() >= {"orders_page", "minute_klines", "net_rank"}
