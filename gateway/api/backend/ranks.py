"""Ranks"""

from tapebook.engine.market import Market
from tapebook.engine.money import POWERS, format_decimal
from tapebook.engine.terms import ID_MAX
from tapebook.gateway.api import params as p
from tapebook.gateway.api.backend import MAIN
from tapebook.gateway.api.backend.history import check_order
from tapebook.gateway.api.backend.parameters import MARKET, NAMES_MAX, USER
from tapebook.gateway.api.backend.rank_shapes import Traded
from tapebook.gateway.api.backend.shapes import Json
from tapebook.gateway.api.errors import invalid
from tapebook.gateway.api.methods import Source
from tapebook.replay.views.ranks import Turnover

USERS_MAX = 1_000
VOLUMES_MAX = 100_000

_MARKETS = p.Param("markets", p.ListOf(MARKET.kind, 1, NAMES_MAX))
_USERS = p.Param("users", p.ListOf(USER.kind, 1, USERS_MAX))
_SECONDS = p.Integer(1, ID_MAX, "whole seconds since 1970, above 0")
_START = p.Param("start_time", _SECONDS, note="its whole minute counts")
_END = _START.named("end_time")


def _traded(source: Source, markets: list[Market], start: int, end: int) -> Traded:
    check_order(start, end)
    prec = max(market.stock_prec for market in markets)
    traded = Traded(prec)
    for market in dict.fromkeys(markets):
        turnovers = source.views.ranks.turnovers(market.name, start, end)
        traded.add(turnovers, POWERS[prec - market.stock_prec])
    return traded


@MAIN.history("trade.net_rank", _MARKETS, _START, _END)
def net_rank(source: Source, markets: list[Market], start: int, end: int) -> Json:
    """`buy` and `sell` list up to 500 users, largest first: `user_id`, `net` (the difference of
    bought and sold) and `total` (their sum). A user who bought at least as much is in `buy`.

    Also `total_buy_users`, `total_sell_users`, `total_net` (of all net buyers) and `total_amount`.
    """
    return _traded(source, markets, start, end).net_json()


@MAIN.history("trade.amount_rank", _MARKETS, _START, _END)
def amount_rank(source: Source, markets: list[Market], start: int, end: int) -> Json:
    """`buy` and `sell` list up to 500 users who did so, largest first: `user_id`, `amount` and
    `total_amount` (bought plus sold).

    Also `total_users`, and for each side `total_buy_users`, `total_buy_amount` and their twins.
    """
    return _traded(source, markets, start, end).amount_json()


@MAIN.history("trade.users_volume", _MARKETS, _USERS, _START, _END)
def users_volume(
    source: Source, markets: list[Market], users: list[int], start: int, end: int
) -> Json:
    """`{"BTCUSDT": {"476": [bought, sold]}}`, in money. Markets times users is at most 100,000."""
    check_order(start, end)
    if len(markets) * len(users) > VOLUMES_MAX:
        raise invalid(f"users: their number times that of the markets is over {VOLUMES_MAX}")
    result: Json = {}
    for market in markets:
        turnovers = dict.fromkeys(users, Turnover())
        turnovers |= source.views.ranks.turnovers(market.name, start, end, users)
        result[market.name] = {
            str(user): [
                format_decimal(money, market.deal_prec) for money in (its.spent, its.earned)
            ]
            for user, its in turnovers.items()
        }
    return result
