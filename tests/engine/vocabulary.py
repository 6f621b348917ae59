"""What the engine's stories need beyond the `exchange` fixture."""

from tapebook.engine.events import Deal
from tapebook.engine.money import format_decimal
from tapebook.gateway.api.backend.shapes import order_json
from tapebook.journal.packing import unpack
from tapebook.snapshots.dump import chunks
from tapebook.snapshots.load import load_engine


def reloaded(engine):
    return load_engine(chunk[4:] for chunk in chunks(engine))


def holdings(engine):
    """The whole state, but for the count of commands and what is remembered of their outcomes."""
    sections = [unpack(chunk[4:]) for chunk in chunks(engine)]
    kept = [each for each in sections if each[0] not in ("counters", "requests")]
    return kept, engine.last_order_id, engine.last_deal_id


def heard(exchange, kind):
    return [event for event in exchange.events if isinstance(event, kind)]


def deals(exchange):
    """Every deal so far, as (amount, price)."""
    return [
        (
            format_decimal(deal.amount, deal.market.stock_prec),
            format_decimal(deal.price, deal.market.money_prec),
        )
        for deal in heard(exchange, Deal)
    ]


def set_last(exchange, price, market="BTCUSDT"):
    assert exchange.call("market.self_deal", market, "1", price, 1) == "success"


def queue(exchange, side):
    """The ids of one side's orders, in order of priority."""
    return [each["id"] for each in exchange.call("order.book", "BTCUSDT", side, 0, 100)["orders"]]


def now(exchange, order):
    """The order as it rests now, or None."""
    resting = exchange.engine.orders.get(order["id"])
    return resting and order_json(resting)


def pick(json, *names):
    return tuple(json[name] for name in names)


def resting_ids(state):
    return sorted(order.id for order in state.orders.values())
