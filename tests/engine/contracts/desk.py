"""A contract on an index, in decimal strings, for stories about positions."""

from datetime import datetime

from tapebook.engine import commands as c
from tapebook.engine.contracts.records import LONG, SIZE_PREC
from tapebook.engine.money import format_decimal, parse_decimal
from tapebook.engine.terms import INDEX_PREC
from tests.support.exchange import Exchange
from tests.support.server import CONFIG

CONTRACT = """
[indexes.BTCUSDT]
prec = 8

[contracts.btcusdt]
index = "BTCUSDT"
asset = "USDT"
"""
MONEY_PREC = 16
PRICES = ("strike_price", "stop_loss", "target_profit", "settlement_price")
PLACES = {"size": SIZE_PREC} | dict.fromkeys(PRICES, INDEX_PREC)


def shown(position, *names):
    return tuple(format_decimal(getattr(position, n), PLACES.get(n, MONEY_PREC)) for n in names)


class Desk(Exchange):
    """It starts at noon on 31 May 2022, with the index at 100."""

    def __init__(self, terms=""):
        super().__init__(CONFIG + CONTRACT + terms)
        self.engine.time = 0
        self.go_to("2022-05-31 12:00")
        self.tick("100")

    def go_to(self, moment):
        self.time = int(datetime.fromisoformat(moment + "Z").timestamp()) * 10**6

    def tick(self, price, read_at=0):
        self.apply(c.SetIndexPrice("BTCUSDT", parse_decimal(price, INDEX_PREC), read_at))

    def open(self, user, amount="100", leverage=10, direction=LONG, at="0"):
        margin, price = parse_decimal(amount, MONEY_PREC), parse_decimal(at, INDEX_PREC)
        return self.apply(c.OpenPosition(user.id, "btcusdt", direction, leverage, margin, price))

    def settle(self, position):
        return self.apply(c.SettlePosition(position.user, position.code))

    def cancel(self, position):
        return self.apply(c.CancelPosition(position.user, position.code))

    def append(self, position, amount):
        margin = parse_decimal(amount, MONEY_PREC)
        return self.apply(c.AppendMargin(position.user, position.code, margin))

    def limit(self, position, target_profit="0", stop_loss="0"):
        prices = (parse_decimal(each, INDEX_PREC) for each in (target_profit, stop_loss))
        return self.apply(c.SetPositionLimits(position.user, position.code, *prices))

    def house(self):
        return self.call("asset.fees")["USDT"]
