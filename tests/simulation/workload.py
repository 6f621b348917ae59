"""What the simulated users and operators ask for. All of it comes from the seed."""

import itertools

from tapebook.engine import commands as c
from tapebook.engine.terms import INDEX_PREC
from tests.support.server import CONFIG

USERS = range(1, 5)
MARKETS = ["BTCUSDT"] * 6 + ["ETHUSDT", "LATE"]
_CONTRACT = '[indexes.BTC]\nprec = 2\n[contracts.btc]\nindex = "BTC"\nasset = "USDT"\n'
_LATE = '[markets.LATE]\nstock = "ETH"\nmoney = "BTC"\nstock_prec = 4\nmoney_prec = 2\n'
_GUARDS = [
    "",
    'price_band = "0.02"\nband_seconds = 1\nopen_orders_max = 9\n',
    'price_band = "0.01"\nmin_value = "60"\n',
]
_OPTIONS = [0] * 8 + [0x1, 0x2, 0x8, 0x10, 0x20, 0x80, 0x100, 0x200]


class Workload:
    """A write's `id` is also its client id or business id, if it has one."""

    def __init__(self, choose):
        self._choose = choose
        self._numbers = itertools.count(1)
        self.orders = [(1, "BTCUSDT", 1)]  # user, market and id, from replies

    def config(self, is_first=False):
        if is_first:
            return CONFIG + _CONTRACT
        choice = self._choose.choice
        changed = CONFIG.replace('"0.001"', choice(['"0.001"', '"0.5"', '"1"']))
        guarded = changed.replace("min_amount", f"{choice(_GUARDS)}min_amount", 1)
        top = choice(["", "fee_user = 4\n", "exact = true\n"])
        return (
            top
            + guarded
            + _CONTRACT
            + choice(["", 'next_price = true\nspread = "0.001"\n'])
            + _LATE
        )

    def call(self, method, *params):
        return {"method": method, "params": list(params), "id": next(self._numbers)}

    def funding(self):
        assets = {"BTC": "300", "ETH": "100", "USDT": "30000"}
        return [self.deposit(user, *each) for user in USERS for each in assets.items()]

    def deposit(self, user, asset, change):
        return self._operation("asset.update", user, 0, asset, change)

    def limit_order(self):
        return self._order("order.put_limit", self._price(), "0.0023", "0.0011")

    def any_call(self):
        choose, user, market = self._choose, self._user(), self._choose.choice(MARKETS)
        known, amount = choose.choice(self.orders[-10:]), self._amount()
        operation = choose.choice(
            ["market.halt", "call.start", *["market.resume", "call.execute"] * 4]
        )
        makers = [
            (30, self.limit_order),
            (5, lambda: self._order("order.put_market", "0.003")),
            (4, lambda: self._order("order.put_stop_limit", self._price(), "100", "0.002", "0")),
            (3, lambda: self._order("order.put_stop_market", self._price(), "0.002")),
            (5, lambda: self.call("order.cancel", *known)),
            (5, lambda: self.call("order.amend", *known, amount, self._price())),
            (1, lambda: self.call("order.cancel_all", user, -1, market)),
            (5, lambda: self.deposit(user, "USDT", choose.choice(["", "-"]) + amount)),
            (2, lambda: self._operation("asset.transfer", user, 0, self._user(), 1, "BTC", amount)),
            (1, lambda: self._operation("asset.lock", user, 0, "BTC", amount)),
            (1, lambda: self._operation("asset.unlock", user, 0, "BTC", amount)),
            (1, lambda: self._operation("asset.debit_locked", user, 0, "BTC", amount)),
            (1, lambda: self._operation("asset.house_transfer", user, 0, "USDT", "0.01")),
            (1, lambda: self.call("order.cancel_after", user, choose.choice([0, 1, 3]))),
            (1, lambda: self.call(choose.choice(["user.suspend", *["user.resume"] * 4]), user)),
            (0.5, lambda: self.call("user.set_fees", user, None, "0.0007", "0")),
            (0.3, lambda: self.call("market.cancel_all", market)),
            (0.2, lambda: self.call("market.retire", "ETHUSDT")),
            (3, lambda: self.call(operation, market)),
            (0.5, lambda: self.call("asset.backup")),
            (0.5, lambda: self.call("proof.publish")),
            (25, self.query),
        ]
        weights, functions = zip(*makers, strict=True)
        return choose.choices(functions, weights)[0]()

    def query(self):
        return self.call(*self._choose.choice(self.queries(self._user())))

    def queries(self, user):
        page = (user, -1, None, 0, 0, 0, 0, 20)
        return [
            ("asset.query_all", user),
            ("asset.fees",),
            ("user.query", user),
            ("asset.query_users", 0, [*USERS] * 100),  # heavy, so a follower answers
            ("order.pending", user, -1, None, 0, 0, 50),
            ("order.pending_stop", user, -1, None, 0, 0, 50),
            ("market.summary", self._choose.choice(MARKETS)),
            ("asset.history", user, 0, "", "", 0, 0, 0, 20),
            ("order.finished", *page),
            ("order.finished_stop", *page),
            ("market.user_deals", *page),
            ("market.deals", "BTCUSDT", 20, 0),
        ]

    def contract_commands(self):
        choose = self._choose
        price = c.SetIndexPrice("BTC", choose.randint(90, 110) * 10**INDEX_PREC)
        position = c.OpenPosition(self._user(), "btc", choose.randint(0, 1), 20, 10 * 10**16)
        return price, choose.choice([position, c.PassTime()])

    def _operation(self, method, *params):
        call = self.call(method, *params[:-1], "simulated")
        call["params"] += [call["id"], params[-1]]
        return call

    def _order(self, method, *params):
        choose = self._choose
        head = (self._user(), 0, choose.choice(MARKETS), choose.randint(1, 2), self._amount())
        option = choose.choice(_OPTIONS) if method == "order.put_limit" else 0
        option |= choose.choice([0, 0x400, 0x800, 0x1000]) if "stop" in method else 0
        option |= choose.choice([0, 0x2000]) if "market" in method else 0
        call = self.call(method, *head, *params, "", None, None, option)
        call["params"].append(str(call["id"]))
        return call

    def _user(self):
        return self._choose.choice(USERS)

    def _amount(self):
        return f"{self._choose.randint(0, 4)}.{self._choose.randint(1, 9999):04}"

    def _price(self):
        return f"{self._choose.randint(97, 102)}.{self._choose.choice(['00', '37'])}"
