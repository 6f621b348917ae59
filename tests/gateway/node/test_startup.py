import pytest

from tapebook.gateway.config.reading import parse_config
from tapebook.gateway.node.startup import warn_of_gaps
from tests.support.server import CONFIG


@pytest.mark.parametrize(("length", "warnings"), [(0, 0), (1, 1), (15, 1), (16, 0)])
def test_a_short_token_gets_one_warning(exchange, caplog, length, warnings):
    warn_of_gaps(exchange.engine, parse_config(f'{CONFIG}[rpc]\ntoken = "{"z" * length}"'))

    assert caplog.text.count("rpc.token: the token is under 16 characters") == warnings


@pytest.mark.parametrize(
    ("ports", "warnings"),
    [
        ("", 0),
        ('[web]\naddress = "0.0.0.0:1"', 1),
        ('[websocket]\naddress = "192.0.2.1:1"', 1),
    ],
)
def test_an_unguarded_venue_off_loopback_gets_one_line_about_check(
    exchange, caplog, ports, warnings
):
    warn_of_gaps(exchange.engine, parse_config(CONFIG + ports))

    assert len(caplog.records) == caplog.text.count("run `tapebook check`") == warnings


def test_a_guarded_venue_off_loopback_gets_none(exchange, caplog):
    guards = 'price_band = "0.1"\nopen_orders_max = 9\nmin_amount'
    ports = '[web]\naddress = "0.0.0.0:1"\ntrusted_proxies = ["10.0.0.1"]'
    exchange.configure(config := CONFIG.replace("min_amount", guards) + ports)

    warn_of_gaps(exchange.engine, parse_config(config))

    assert caplog.records == []
