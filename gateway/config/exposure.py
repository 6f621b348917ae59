"""What a config leaves unguarded, for a venue that strangers can reach."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from tapebook.engine.commands import SetContract, SetMarket
from tapebook.engine.contracts.records import LEVERAGE_MAX, Contract
from tapebook.engine.market import Market
from tapebook.engine.money import format_decimal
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


def cautions(state: State, config: Config) -> Iterator[str]:
    """What no setting closes, or what not every venue needs closed."""
    markets = [each for each in state.markets.values() if each.phase != RETIRED]
    for market in markets:
        yield from (f"markets.{market.name}: {each}" for each in _market_cautions(market))
    for name, contract in state.contracts.items():
        yield from (f"contracts.{name}: {each}" for each in _contract_cautions(state, contract))
        if (index := config.indexes.get(contract.spec.index_name)) and index.operands():
            yield f"contracts.{name}: its index is false for as long as one of its two parts lags"
    if markets and not any(each.spec.fee_index for each in markets):
        yield "a self-trade can price any fee_asset that you give orders, until you set fee_index"
    if not state.options.client_ids_max:
        yield "without client_ids_max, one key can fill the memory with a day of client ids"


def _market_cautions(market: Market) -> Iterator[str]:
    if not market.min_deal:
        yield "without min_value, dust can move the band's reference and fill the book"
    if not market.self_trade:
        yield "with self_trade at allow, one user can set the last price that stops read"
    if market.deal_prec + market.fee_prec > market.money.prec:
        unit = format_decimal(1, market.money.prec)
        yield f"each fill's fee is cut, by less than {unit} {market.money.name}"


def _contract_cautions(state: State, contract: Contract) -> Iterator[str]:
    spec, asset = contract.spec, contract.asset
    if spec.house_user != NO_USER:
        worst = format_decimal(state.ledger.peek(spec.house_user, 0, asset).total(), asset.prec)
        yield (
            f"two opposite positions win from a gap of over 1/{spec.leverage_max or LEVERAGE_MAX}; "
            f"the worst loss is all that user {spec.house_user} has, now {worst} {asset.name}"
        )
    if not state.indexes[spec.index_name].spec.jump_max:
        yield "without its index's jump_max, one bad value settles positions"
    if not spec.positions_max or not spec.min_amount:
        yield "without positions_max and min_amount, one user can fill the memory with positions"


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
    if not contract.next_price:
        yield "it pays whoever sees a price before the index does", "set next_price = true"
    if contract.house_user == NO_USER:
        worst = Decimal(contract.max_open) * Decimal(contract.profit_rate)
        yield (
            f"a gap in its index can cost the house {worst:f} {contract.asset}, again and again",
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
