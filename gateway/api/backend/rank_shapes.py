"""Rankings of users by the stock that they traded."""
# Compiled by mypyc.

from typing import Any, Final

from tapebook.engine.money import format_decimal
from tapebook.gateway.api.backend.shapes import Json
from tapebook.replay.views.ranks import Turnover, merge_into

RANKED_MAX: Final = 500


class Traded:
    """Stock by user, over several markets, in units of 10^-prec."""

    def __init__(self, prec: int) -> None:
        self._prec = prec
        self._by_user: dict[Any, Turnover] = {}

    def add(self, turnovers: dict[Any, Turnover], scale: int) -> None:
        """It uses them up."""
        if scale > 1:
            for turnover in turnovers.values():
                turnover.bought *= scale
                turnover.sold *= scale
        merge_into(self._by_user, turnovers)

    def net_json(self) -> Json:
        buyers, sellers, bought = _Ranking(), _Ranking(), 0
        for user, its in self._by_user.items():
            net = its.bought - its.sold
            (buyers if net >= 0 else sellers).add(user, abs(net))
            bought += its.bought
        return {
            "buy": self._rows(buyers, "net", "total"),
            "sell": self._rows(sellers, "net", "total"),
            "total_amount": self._text(bought),
            "total_net": self._text(sum(buyers.amounts)),
            "total_buy_users": len(buyers.users),
            "total_sell_users": len(sellers.users),
        }

    def amount_json(self) -> Json:
        buyers, sellers = _Ranking(), _Ranking()
        for user, its in self._by_user.items():
            if its.bought:
                buyers.add(user, its.bought)
            if its.sold:
                sellers.add(user, its.sold)
        json: Json = {"total_users": len(self._by_user)}
        for side, ranking in (("buy", buyers), ("sell", sellers)):
            json[side] = self._rows(ranking, "amount", "total_amount")
            json[f"total_{side}_users"] = len(ranking.users)
            json[f"total_{side}_amount"] = self._text(sum(ranking.amounts))
        return json

    def _rows(self, ranking: "_Ranking", name: str, total_name: str) -> list[Json]:
        rows: list[Json] = []
        for less, user in ranking.top():
            total = self._by_user[user].bought + self._by_user[user].sold
            rows.append({"user_id": user, name: self._text(-less), total_name: self._text(total)})
        return rows

    def _text(self, amount: int) -> str:
        return format_decimal(amount, self._prec)


class _Ranking:
    def __init__(self) -> None:
        self.users: list[Any] = []
        self.amounts: list[int] = []

    def add(self, user: Any, amount: int) -> None:
        self.users.append(user)
        self.amounts.append(amount)

    def top(self) -> list[tuple[int, int]]:
        """Negated amounts with their users: the largest first, and of equals the lowest id."""
        amounts = self.amounts
        least = sorted(amounts)[-RANKED_MAX] if len(amounts) > RANKED_MAX else 0
        pairs = [
            (-amounts[at], self.users[at]) for at in range(len(amounts)) if amounts[at] >= least
        ]
        return sorted(pairs)[:RANKED_MAX]
