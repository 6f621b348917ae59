"""What a config leaves unguarded, for a venue that strangers can reach."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from tapebook.engine.commands import SetContract, SetMarket
from tapebook.engine.state import State
from tapebook.engine.terms import NO_USER, RETIRED
from tapebook.gateway.config.address import is_loopback
from tapebook.gateway.config.schema import Config
from tapebook.gateway.config.web import WebSettings
from tapebook.gateway.config.websocket import WebSocketSettings

TOKEN_LENGTH_ADVISED = 16


class Gap(NamedTuple):
    place: str
    risk: str
    mend: str


def gaps(state: State, config: Config) -> list[Gap]:
    """Markets and contracts are judged as the journal has them."""
    found = [
        Gap(f"markets.{name}", *each)
        for name, market in state.markets.items()
        if market.phase != RETIRED
        for each in _in_market(market.spec)
    ]
    for name, contract in state.contracts.items():
        found += [Gap(f"contracts.{name}", *each) for each in _in_contract(contract.spec)]
    return [*found, *_in_ports(config), *short_tokens(config)]


def is_public(config: Config) -> bool:
    return not all(is_loopback(each.address.host) for each in (config.web, config.websocket))


def short_tokens(config: Config) -> Iterator[Gap]:
    for place, token in (
        ("rpc.token", config.rpc.token),
        ("web.metrics_token", config.web.metrics_token),
    ):
        if 0 < len(token) < TOKEN_LENGTH_ADVISED:
            risk = f"the token is under {TOKEN_LENGTH_ADVISED} characters, and can be guessed"
            yield Gap(place, risk, "make one with `openssl rand -hex 32`")


def _in_market(market: SetMarket) -> Iterator[tuple[str, str]]:
    if not market.price_band:
        yield "it has no price band, so an order can trade at any price", 'set price_band = "0.1"'
    if not market.open_orders_max:
        yield "it has no cap, so one user can fill the memory", "set open_orders_max = 200"


def _in_contract(contract: SetContract) -> Iterator[tuple[str, str]]:
    if contract.house_user == NO_USER:
        worst = Decimal(contract.max_open) * Decimal(contract.profit_rate)
        yield (
            f"the house can be drained of {worst:f} {contract.asset} at a time, again and again",
            "set house_user, and fund that user with only what the venue can afford to lose",
        )


def _in_ports(config: Config) -> Iterator[Gap]:
    # The web port is the public one wherever it listens. The other need not be used at all.
    ports: dict[str, WebSettings | WebSocketSettings] = {"web": config.web}
    if not is_loopback(config.websocket.address.host):
        ports["websocket"] = config.websocket
    for name, port in ports.items():
        if not port.certificate and not port.trusted_proxies:
            mend = "set certificate and private_key, or name a TLS proxy in trusted_proxies"
            yield Gap(name, "it has no TLS, so whoever sees a request can trade as its user", mend)
