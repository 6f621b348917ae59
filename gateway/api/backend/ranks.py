"""Ranks"""

from typing import NamedTuple

from tapebook.engine.market import Market
from tapebook.engine.money import POWERS, format_decimal
from tapebook.engine.terms import ID_MAX
from tapebook.gateway.api import params as p
from tapebook.gateway.api.backend import MAIN
from tapebook.gateway.api.backend.history import check_order
from tapebook.gateway.api.backend.parameters import MARKET, NAMES_MAX, USER
from tapebook.gateway.api.backend.shapes import Json
from tapebook.gateway.api.errors import invalid
from tapebook.gateway.api.methods import Source
from tapebook.replay.views.ranks import Turnover

RANKED_MAX = 500
USERS_MAX = 1_000
VOLUMES_MAX = 100_000

_MARKETS = p.Param("markets", p.ListOf(MARKET.kind, 1, NAMES_MAX))
_USERS = p.Param("users", p.ListOf(USER.kind, 1, USERS_MAX))
_SECONDS = p.Integer(1, ID_MAX, "whole seconds since 1970, above 0")
_START = p.Param("start_time", _SECONDS, note="its whole minute counts")
_END = _START.named("end_time")


class _Traded(NamedTuple):
    """Stock by user, over several markets, in units of 10^-prec. Both dicts have every user."""

    bought: dict[int, int]
    sold: dict[int, int]
    prec: int

    def text(self, amount: int) -> str:
        return format_decimal(amount, self.prec)

    def ranking(self, amounts: dict[int, int], name: str, total_name: str) -> list[Json]:
        top = sorted(sorted(amounts), key=amounts.__getitem__, reverse=True)[:RANKED_MAX]
        return [
            {
                "user_id": user,
                name: self.text(amounts[user]),
                total_name: self.text(self.bought[user] + self.sold[user]),
            }
            for user in top
        ]


def _traded(source: Source, markets: list[Market], start: int, end: int) -> _Traded:
    check_order(start, end)
    traded = _Traded({}, {}, max(market.stock_prec for market in markets))
    for market in dict.fromkeys(markets):
        scale = POWERS[traded.prec - market.stock_prec]
        for user, turnover in source.views.ranks.turnovers(market.name, start, end).items():
            traded.bought[user] = traded.bought.get(user, 0) + turnover.bought * scale
            traded.sold[user] = traded.sold.get(user, 0) + turnover.sold * scale
    return traded


@MAIN.history("trade.net_rank", _MARKETS, _START, _END)
def net_rank(source: Source, markets: list[Market], start: int, end: int) -> Json:
    """`buy` and `sell` list up to 500 users, largest first: `user_id`, `net` (the difference of
    bought and sold) and `total` (their sum). A user who bought at least as much is in `buy`.

    Also `total_buy_users`, `total_sell_users`, `total_net` (of all net buyers) and `total_amount`.
    """
    traded = _traded(source, markets, start, end)
    nets = {user: bought - traded.sold[user] for user, bought in traded.bought.items()}
    buyers = {user: net for user, net in nets.items() if net >= 0}
    sellers = {user: -net for user, net in nets.items() if net < 0}
    return {
        "buy": traded.ranking(buyers, "net", "total"),
        "sell": traded.ranking(sellers, "net", "total"),
        "total_amount": traded.text(sum(traded.bought.values())),
        "total_net": traded.text(sum(buyers.values())),
        "total_buy_users": len(buyers),
        "total_sell_users": len(sellers),
    }


@MAIN.history("trade.amount_rank", _MARKETS, _START, _END)
def amount_rank(source: Source, markets: list[Market], start: int, end: int) -> Json:
    """`buy` and `sell` list up to 500 users who did so, largest first: `user_id`, `amount` and
    `total_amount` (bought plus sold).

    Also `total_users`, and for each side `total_buy_users`, `total_buy_amount` and their twins.
    """
    traded = _traded(source, markets, start, end)
    result: Json = {"total_users": len(traded.bought)}
    for side, everyone in (("buy", traded.bought), ("sell", traded.sold)):
        amounts = {user: amount for user, amount in everyone.items() if amount}
        result[side] = traded.ranking(amounts, "amount", "total_amount")
        result[f"total_{side}_users"] = len(amounts)
        result[f"total_{side}_amount"] = traded.text(sum(amounts.values()))
    return result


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
