"""Markets and their phases"""

from tapebook.engine.commands import (
    MARKET_SAFEGUARDS,
    ClearMarket,
    ExecuteCall,
    Halt,
    PutOrder,
    Resume,
    Retire,
    SelfDeal,
    StartCall,
)
from tapebook.engine.market import Market
from tapebook.engine.money import POWERS, format_decimal
from tapebook.engine.outcomes import AuctionResult
from tapebook.engine.queries import SideSums
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import ASK, BID
from tapebook.engine.trading.band import edges_at
from tapebook.gateway.api.backend import MAIN
from tapebook.gateway.api.backend.orders import NOT_OPEN
from tapebook.gateway.api.backend.parameters import AMOUNT, MARKET, PRICE, SIDE
from tapebook.gateway.api.backend.shapes import (
    PHASE_NAMES,
    Json,
    acknowledged,
    amount_prec_of,
    last_price,
    market_json,
)
from tapebook.gateway.api.methods import Source


@MAIN.query("market.list")
def market_list(source: Source) -> list[Json]:
    """Every market, as in `market.detail`."""
    return [detail(source, market) for market in source.state.markets.values()]


@MAIN.query("market.detail", MARKET)
def detail(source: Source, market: Market) -> Json:
    """`name`, `stock`, `money`, the three precisions, `min_amount`, `account` and `phase`; each
    safeguard's setting, or null; and `band_low` and `band_high`, which are null with no band.

    The phase is `"open"`, `"call"`, `"halted"` or `"retired"`.
    """
    edges = edges_at(source.state, market, source.now)
    return {
        **market_json(market),
        "account": market.account,
        "phase": PHASE_NAMES[market.phase],
        "exact": source.state.options.exact,
        **{name: getattr(market.spec, name) or None for name in MARKET_SAFEGUARDS},
        "band_low": edges and format_decimal(edges[0], market.money_prec),
        "band_high": edges and format_decimal(edges[1], market.money_prec),
    }


@MAIN.query("market.last", MARKET)
def last(source: Source, market: Market) -> str:
    """The last price, or `"0"` before the first trade."""
    return last_price(market)


def summary_weight(state: State, market: Market) -> int:
    return 2 * (market.asks.count + market.bids.count + market.stop_count)


@MAIN.query("market.summary", MARKET, weight=summary_weight)
def summary(source: Source, market: Market) -> Json:
    """Counts and sums of what is open.

    `orders` and `order_users`; for asks `order_asks`, `order_ask_users`, `order_ask_amount` and
    `order_ask_left`; the same for bids; and all of that but `left` for stops (`stop_asks`...).
    """
    asks, bids = SideSums(market.asks), SideSums(market.bids)
    stops = [stop.request for stop in (*market.stops_above.values(), *market.stops_below.values())]
    json: Json = {
        "orders": market.asks.count + market.bids.count,
        "order_users": len(asks.users | bids.users),
        "stops": len(stops),
        "stop_users": len({stop.user for stop in stops}),
    }
    prec = market.stock_prec

    def in_deal_units(stop: PutOrder) -> int:
        return stop.amount * POWERS[market.deal_prec - amount_prec_of(market, stop.option)]

    for name, side, resting in (("ask", ASK, asks), ("bid", BID, bids)):
        waiting = [stop for stop in stops if stop.side == side]
        json |= {
            f"order_{name}s": market.book(side).count,
            f"order_{name}_users": len(resting.users),
            f"order_{name}_amount": format_decimal(resting.amount, prec),
            f"order_{name}_left": format_decimal(resting.left, prec),
            f"stop_{name}s": len(waiting),
            f"stop_{name}_users": len({stop.user for stop in waiting}),
            f"stop_{name}_amount": format_decimal(
                sum(map(in_deal_units, waiting)), market.deal_prec
            ),
        }
    return json


@MAIN.write(
    "market.self_deal",
    *(MARKET, AMOUNT, PRICE, SIDE),
    errors={Refusal.NO_REASONABLE_PRICE: 10, **NOT_OPEN},
)
def self_deal(market: Market, amount: int, price: int, side: int) -> SelfDeal:
    """Prints a trade that moves no balance, to give the market a price. Gives `"success"`."""
    return SelfDeal(market.name, amount, price, side)


@MAIN.write("market.halt", MARKET, errors=NOT_OPEN)
def halt(market: Market) -> Halt:
    """Stops all trading but cancels. Gives `"success"`."""
    return Halt(market.name)


@MAIN.write("market.resume", MARKET, errors=NOT_OPEN)
def resume(market: Market) -> Resume:
    """Ends a halt. Gives `"success"`."""
    return Resume(market.name)


@MAIN.write("market.cancel_all", MARKET)
def cancel_all(market: Market) -> ClearMarket:
    """Cancels every order and stop in the market. Gives `"success"`."""
    return ClearMarket(market.name)


@MAIN.write("market.retire", MARKET)
def retire(market: Market) -> Retire:
    """Cancels everything in the market, and closes it for ever. Gives `"success"`."""
    return Retire(market.name)


@MAIN.write("call.start", MARKET, show=acknowledged, errors=NOT_OPEN)
def start_call(market: Market) -> StartCall:
    """Starts a call auction: orders rest without matching. Gives `{"status": "success"}`."""
    return StartCall(market.name)


def auction_json(result: AuctionResult) -> Json:
    return {
        "price": format_decimal(result.price, result.market.money_prec),
        "volume": format_decimal(result.volume, result.market.stock_prec),
    }


@MAIN.write("call.execute", MARKET, show=auction_json, errors=NOT_OPEN)
def execute_call(market: Market) -> ExecuteCall:
    """Trades all that crosses at one price, and reopens. Gives `price` and `volume`."""
    return ExecuteCall(market.name)
