"""A model of the original ViaBTC server, which leaves in MariaDB what that server would.

It shares no rule with the engine: its money is Decimal, and the database does its rounding.
"""

import json
import random
from collections import defaultdict
from datetime import UTC, datetime
from decimal import ROUND_DOWN, Decimal, localcontext
from types import SimpleNamespace

from tapebook.tools.bench.mariadb import TABLES

ZERO = Decimal(0)
SHARDS = 10  # a tenth of the real number, which makes a database much sooner
FAMILIES = ("balance_history", "order_history", "user_deal_history")


def config_of(prec_save=16, stock_prec=4, money_prec=2):
    market = {"name": "BTCUSD", "fee_prec": 4, "min_amount": "0"}
    market["stock"] = {"name": "BTC", "prec": stock_prec}
    market["money"] = {"name": "USD", "prec": money_prec}
    assets = [{"name": name, "prec_save": prec_save, "prec_show": 4} for name in ("BTC", "USD")]
    return {"assets": assets, "markets": [market]}


def cut(number, places):
    return Decimal(number).quantize(Decimal(10) ** -places, ROUND_DOWN)


class Original:
    def __init__(self, **precisions):
        self.config = config_of(**precisions)
        self.prec_save = self.config["assets"][0]["prec_save"]
        [market] = self.config["markets"]
        self.stock_prec, self.money_prec = market["stock"]["prec"], market["money"]["prec"]
        self.time = 1_700_000_000.0
        self.tables = defaultdict(list, {"slice_history": []})
        self.tables.update({f"{family}_{n}": [] for family in FAMILIES for n in range(SHARDS)})
        self.totals = defaultdict(Decimal)
        self.orders = {}
        self.operations = self.last_order_id = self.last_deal_id = 0
        self._chance = random.Random(1)

    def frozen(self, user, asset):
        own = [each for each in self.orders.values() if each.user == user]
        if asset == "BTC":
            return sum((each.left for each in own if each.side == 1), ZERO)
        return sum((each.left * each.price for each in own if each.side == 2), ZERO)

    def rows(self, family):
        return [row for name in self.tables if name.startswith(family) for row in self.tables[name]]

    def update(self, user, asset, business_id, change, business="deposit", **detail):
        detail["id"] = business_id
        self._change(user, asset, business, cut(change, 4), detail, self._now())
        self._log("update_balance", user, asset, business, business_id, change, detail)

    def put(self, user, side, amount, price=None, rates=("0.0021", "0.0013"), source="web"):
        self.last_order_id += 1
        now, lots = self._now(), cut(amount, self.stock_prec)
        order = SimpleNamespace(
            id=self.last_order_id, user=user, side=side, type=1 if price else 2, source=source,
            price=cut(price or 0, self.money_prec), amount=lots, left=lots, ctime=now, mtime=now,
            rates=(Decimal(rates[0]), Decimal(rates[1] if price else 0)),
            stock=ZERO, money=ZERO, fee=ZERO,
        )  # fmt: skip
        with localcontext(prec=34, rounding=ROUND_DOWN):
            self._match(order)
        if order.left and price:
            self.orders[order.id] = order
        else:
            self._record(order)
        if price:
            self._log("limit_order", user, "BTCUSD", side, amount, price, *rates, source)
        else:
            self._log("market_order", user, "BTCUSD", side, amount, rates[0], source)
        return order

    def cancel(self, order):
        del self.orders[order.id]
        if order.stock:
            self._record(order)
        self._log("cancel_order", order.user, "BTCUSD", order.id)

    def trade(self, steps, seconds=1):
        """Seeded calls by users who can always pay, of whom two share their tables."""
        chance, users = self._chance, (1, 2, 101, 7)
        if not self.operations:
            for user in users:
                self.update(user, "BTC", 1, "5000")
                self.update(user, "USD", 1, "900000")
        for _ in range(steps):
            self.time += seconds
            user, side, draw = chance.choice(users), chance.choice((1, 2)), chance.random()
            amount = f"{chance.uniform(0.1, 3):.11f}"
            if draw < 0.65:
                price = f"{chance.uniform(97, 103) + (3 - 2 * side):.11f}"
                self.put(user, side, amount, price, source=chance.choice(("web", "", "é")))
            elif draw < 0.8 and any(each.side != side for each in self.orders.values()):
                self.put(user, side, amount if side == 1 else f"{chance.uniform(20, 300):.11f}")
            elif draw < 0.9 and self.orders:
                self.cancel(chance.choice(list(self.orders.values())))
            else:
                self.update(user, "USD", self.operations, f"{chance.uniform(-9, 9):.9f}")
        return self

    def slice(self):
        second = int(self.time)
        ends = (self.operations, self.last_order_id, self.last_deal_id)
        self.tables["slice_history"].append((None, second, *ends))
        self.tables[f"slice_balance_{second}"] = [
            (None, *holder, part, amount)
            for holder, total in self.totals.items()
            for part, amount in ((1, total - self.frozen(*holder)), (2, self.frozen(*holder)))
            if amount
        ]
        self.tables[f"slice_order_{second}"] = [
            (*self._cells(each), each.left) for each in self.orders.values()
        ]
        return self

    def store(self, server, name):
        """Log and history share the one database."""
        with server.connect() as connection, connection.cursor() as cursor:
            cursor.execute(f"CREATE DATABASE {name} CHARACTER SET utf8mb4")
            cursor.execute(f"USE {name}")
            for table, rows in self.tables.items():
                columns = TABLES[table.rstrip("0123456789").rstrip("_")]
                cursor.execute(f"CREATE TABLE {table} ({columns}) ENGINE=MyISAM")
                if rows:
                    marks = ", ".join(["%s"] * len(rows[0]))
                    cursor.executemany(f"INSERT INTO {table} VALUES ({marks})", rows)

    def _match(self, taker):
        sign, by_money = 1 if taker.side == 2 else -1, (taker.type, taker.side) == (2, 2)
        book = [each for each in self.orders.values() if each.side != taker.side]
        for maker in sorted(book, key=lambda each: (sign * each.price, each.id)):
            wanted = cut(taker.left / maker.price, self.stock_prec) if by_money else taker.left
            if not wanted or (taker.price and sign * maker.price > sign * taker.price):
                return
            amount, price = min(wanted, maker.left), maker.price
            taker.left -= amount * price if by_money else amount
            maker.left -= amount
            self._deal(taker, maker, price, amount)
            if not maker.left:
                self._record(self.orders.pop(maker.id))

    def _deal(self, taker, maker, price, amount):
        self.last_deal_id += 1
        now = taker.mtime = maker.mtime = self._now()
        moved = (("BTC", amount), ("USD", amount * price))
        rates = {taker.id: taker.rates[0], maker.id: maker.rates[1]}
        fees = {each.id: moved[each.side == 1][1] * rates[each.id] for each in (taker, maker)}
        for order, other, role in ((taker, maker, 2), (maker, taker, 1)):
            paid, got = moved if order.side == 1 else moved[::-1]
            order.stock += amount
            order.money += amount * price
            order.fee += fees[order.id]
            detail = {"a": plain(amount), "i": order.id, "m": "BTCUSD", "p": plain(price)}
            self._change(order.user, paid[0], "trade", -paid[1], detail, now)
            self._change(order.user, got[0], "trade", got[1], detail, now)
            if fees[order.id]:
                detail = detail | {"f": plain(rates[order.id])}
                self._change(order.user, got[0], "trade", -fees[order.id], detail, now)
            self.tables[f"user_deal_history_{order.user % SHARDS}"].append((
                None, now, order.user, "BTCUSD", self.last_deal_id, order.id, other.id, order.side,
                role, price, amount, fees[order.id], fees[other.id],
            ))  # fmt: skip

    def _change(self, user, asset, business, change, detail, now):
        with localcontext(prec=34):
            total = self.totals[user, asset] = cut(
                self.totals[user, asset] + change, self.prec_save
            )
        row = (None, now, user, asset, business, change, total, as_json(detail))
        self.tables[f"balance_history_{user % SHARDS}"].append(row)

    def _cells(self, order):
        return (
            order.id, order.user, "BTCUSD", order.side, order.type, order.price, order.amount,
            *order.rates, order.stock, order.money, order.ctime, order.fee, order.mtime,
        )  # fmt: skip

    def _record(self, order):
        self.tables[f"order_history_{order.user % SHARDS}"].append(
            (*self._cells(order), order.source)
        )

    def _log(self, method, *params):
        self.operations += 1
        table = f"operlog_{datetime.fromtimestamp(self.time, UTC):%Y%m%d}"
        detail = as_json({"method": method, "params": params})
        self.tables[table].append((self.operations, self._now(), detail))

    def _now(self):
        self.time = round(self.time + 0.000_007, 6)
        return self.time


def as_json(value):
    return json.dumps(value, ensure_ascii=False)


def plain(number):
    return f"{number:f}".rstrip("0").rstrip(".") if "." in f"{number:f}" else f"{number:f}"
