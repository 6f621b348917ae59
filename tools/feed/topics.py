"""Events as the messages of the original server's three Kafka topics."""
# Compiled by mypyc.

from typing import NamedTuple

from tapebook.engine.accounts.ledger import Asset
from tapebook.engine.events import BalanceUpdated, Deal, Event, Fill, OrderChanged
from tapebook.engine.money import format_decimal
from tapebook.engine.state import State
from tapebook.engine.terms import ASK
from tapebook.gateway.api.backend.shapes import classic_order_json, seconds
from tapebook.gateway.api.wire import encode


class Message(NamedTuple):
    topic: str
    value: bytes
    sequence: int
    place: int


def add_messages(state: State, events: list[Event], messages: list[Message]) -> None:
    """The formats have no room for an account, so orders and balances are those of account 0.

    What an import carried makes no message, for the original server has sent it.
    """
    time = seconds(state.time)
    for place, event in enumerate(events):
        if isinstance(event, OrderChanged) and event.order.trader.account == 0:
            topic, value = "orders", _order(event)
        elif isinstance(event, Deal) and event.taker is not None and event.maker is not None:
            topic, value = "deals", _deal(time, event, event.taker, event.maker)
        elif isinstance(event, BalanceUpdated) and event.account == 0:
            topic, value = "balances", _balance(time, event)
        else:
            continue
        messages.append(Message(topic, encode(value), state.sequence, place))


def _order(event: OrderChanged) -> object:
    market = event.order.trader.market
    order = classic_order_json(event.order)
    return {
        "event": event.kind,
        "order": order,
        "stock": market.stock.name,
        "money": market.money.name,
    }


def _deal(time: float, deal: Deal, taker: Fill, maker: Fill) -> object:
    market = deal.market
    ask, bid = (taker, maker) if deal.side == ASK else (maker, taker)
    return [
        time, market.name, ask.order_id, bid.order_id, ask.trader.user, bid.trader.user,
        format_decimal(deal.price, market.money_prec),
        format_decimal(deal.amount, market.stock_prec),
        _fee_in(market.money, ask), _fee_in(market.stock, bid),
        deal.side, deal.id, market.stock.name, market.money.name,
    ]  # fmt: skip


def _fee_in(asset: Asset, fill: Fill) -> str:
    """Consumers take a fee to be in the asset received, and would misread one in any other."""
    return format_decimal(fill.fee if fill.fee_asset is asset else 0, asset.prec)


def _balance(time: float, event: BalanceUpdated) -> object:
    change = format_decimal(event.change, event.asset.prec)
    return [time, event.user, event.asset.name, event.business, change]
