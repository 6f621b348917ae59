import pytest

from tapebook.gateway.config.web import WebSettings
from tapebook.gateway.net.clients import Proxies
from tapebook.gateway.net.limits import RateLimiter


@pytest.mark.parametrize(
    ("peer", "forwarded_for", "client"),
    [
        ("203.0.113.9", "198.51.100.1", "203.0.113.9"),
        ("10.0.0.1", "", "10.0.0.1"),
        ("10.0.0.1", "198.51.100.1", "198.51.100.1"),
        ("10.0.0.1", "192.0.2.66, 198.51.100.1, 10.0.0.2", "198.51.100.1"),
        ("10.0.0.1", "198.51.100.1:4711", "198.51.100.1"),
        ("10.0.0.1", "198.51.100.1, unknown", "10.0.0.1"),
        ("::ffff:10.0.0.1", "[2001:db8::1]:4711", "2001:db8::/64"),
        ("2001:db8:0:1:2:3:4:5", "", "2001:db8:0:1::/64"),
    ],
)
def test_the_client_is_the_nearest_hop_that_is_not_trusted(peer, forwarded_for, client):
    assert Proxies(["10.0.0.0/8"]).client(peer, forwarded_for) == client


def test_a_proxy_that_is_no_address_is_named():
    with pytest.raises(ValueError, match="trusted_proxies: 'nginx'"):
        WebSettings(trusted_proxies=("nginx",))


def test_a_burst_is_allowed_and_then_the_rate():
    limiter = RateLimiter(per_second=2, burst=3)

    assert [limiter.take("a", now=0) for _ in range(5)] == [0, 0, 0, 0.5, 0.5]
    assert limiter.take("b", now=0) == 0
    assert [limiter.take("a", now=0.5) for _ in range(2)] == [0, 0.5]
    assert [limiter.take("a", now=100, cost=2) for _ in range(2)] == [0, 0.5]


def test_the_longest_silent_client_is_forgotten_first():
    limiter = RateLimiter(per_second=1, burst=1, clients_max=2)
    for client in ("silent", "busy", "busy", "new"):
        limiter.take(client, now=0)

    assert limiter.take("busy", now=0) == 1
    assert limiter.take("silent", now=0) == 0


def test_a_debt_grows_and_is_paid_off_at_the_rate():
    limiter = RateLimiter(per_second=2, burst=1)

    assert [limiter.owe("a", now=0) for _ in range(3)] == [0, 0.5, 1]
    assert limiter.owe("a", now=0.75, cost=0) == 0.25
