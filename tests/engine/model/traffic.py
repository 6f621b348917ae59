"""Commands of every kind, mostly plausible, from few users and prices so that they meet.

Precisions are as tight as a market allows, so that fees are cut, and balances are small, so that
they run short.
"""

from tapebook.engine import commands as c
from tapebook.engine.money import format_decimal
from tapebook.engine.terms import EXPIRES_UNFILLED, FINE_MONEY, INDEX_PREC, RULES_VERSION

USERS = (1, 2, 3)
ASSETS = (
    c.SetAsset("BTC", 5, 2, (0, 1)),
    c.SetAsset("USDT", 4, 4, (0, 1)),
    c.SetAsset("CET", 4, 4),
)
MARKETS = (
    c.SetMarket("BTCUSDT", "BTC", "USDT", 2, 1, 3, "0.05"),
    c.SetMarket("CETUSDT", "CET", "USDT", 1, 1, 3, "0.2"),
    c.SetMarket("BTCCET", "BTC", "CET", 2, 1, 3),  # added on the way
    c.SetMarket("CETUSDT2", "CET", "USDT", 1, 1, 3),  # and so is this, which may take over the pair
)
INDEX = c.SetIndex("BTC", 2)
CONTRACTS = (
    c.SetContract("house", "BTC", "USDT", max_open="900"),
    c.SetContract("covered", "BTC", "USDT", house_user=3, night_rate="0.004"),
)
INDEX_PRICES = [each * 10 ** (INDEX_PREC - 2) for each in (1000, 1003, 995, 1030, 940, 1300, 450)]
SECONDS = (1, 60, 61, 600, 40_000, 86_400, 300_000)


def key_of(user, permissions=("read", "trade")):
    return c.CreateKey(user, f"key-{user}", b"nonce", permissions, "master")


OPENING = [
    *(c.SetRules(RULES_VERSION), *ASSETS, *MARKETS[:2], INDEX, *CONTRACTS, *map(key_of, USERS)),
    *(
        c.UpdateBalance(user, account, asset.name, "deposit", 0, amount * 10**asset.prec_save)
        for user in USERS
        for asset, amount in zip(ASSETS, (12, 150, 4 * user), strict=True)
        for account in asset.accounts
    ),
    c.SetIndexPrice("BTC", INDEX_PRICES[0]),
]


class Traffic:
    """Each method gives one command. It looks at the model to name what exists."""

    def __init__(self, random, model, spread=2):
        self.spread = spread
        self.pick = random.choice
        self.model = model

    def rarely(self, usual, odd, once_in=20):
        return odd if self.pick(range(once_in)) == once_in - 1 else usual

    def market(self):
        return self.rarely(
            self.pick(("BTCUSDT", "BTCUSDT", "CETUSDT")), self.pick(("BTCCET", "CETUSDT2")), 10
        )

    def price(self):
        return self.rarely(self.pick(range(96, 105, 2)), self.pick(range(97, 105, 2)), 5)

    def amount(self):
        return self.pick((50, 21, 100, 137, 5, 4, 1, 333, 900, 30, 60, 20, 80))

    def order(self):
        pick, side, is_limit = self.pick, self.pick((1, 2)), self.pick((True, True, True, False))
        option = pick((0, 0x1, 0x2)) | pick((0, 0, 0x4)) | pick((0, 0, 0, 0x20))
        option |= pick((0, 0, 0, 0, 0x8, 0x10, 0x80 * is_limit)) | pick((0, 0, 0x100, 0x200, 0x300))
        option |= 0 if is_limit else pick((0, 0x2000))
        by_money = not is_limit and (side == 2) != bool(option & 0x2000)
        amount = self.amount() * (pick((7, 1)) if by_money else 1)
        if by_money and self.rarely(False, True, 4):
            amount, option = amount * 10 + 3, option | FINE_MONEY
        rates = (0, 2, 37, 500)
        order = c.PutOrder(
            pick(USERS), self.rarely(0, 1, 5), self.market(), side, 1 if is_limit else 2, amount,
            self.price() + self.spread * (3 - 2 * side) if is_limit else 0, pick(rates),
            pick(rates) * is_limit, "", pick(("", "", "", "CET", "USDT", "BTC")),
            pick((10_000, 8_500, 0)), option, self.rarely("", pick("abcd"), 8),
        )  # fmt: skip
        if self.rarely(False, True, 40):
            odd = pick(
                ({"amount": 0}, {"taker_fee": 1000}, {"option": option | pick((3, 0xC0, 0x400))})
            )
            return order._replace(**odd)
        return order

    def stop(self):
        order, bits = self.order(), self.pick((0, 0x400, 0x800)) | self.pick((0, 0x1000))
        return c.PutStop(self.price(), order._replace(option=order.option | bits))

    def _target(self, among):
        """The user, market and id of something in the list, or nearly."""
        if not among or self.rarely(False, True, 10):
            return self.pick(USERS), self.market(), self.pick(range(self.model.last_id + 1))
        target = self.pick(among)
        return self.rarely(target.user, 1, 10), target.market, target.id

    def amendment(self):
        target = self._target(self.model.resting)
        same = [int(each.price * 10) for each in self.model.resting if each.id == target[2]]
        return c.AmendOrder(*target, self.amount(), self.pick([*same, self.price()]))

    def cancellation(self):
        orders, stops = self.model.resting, self.model.stops
        user, market, order_id = self._target(orders)
        everything = (user, self.pick((-1, 0, 1)), market, self.pick((0, 1, 2)))
        return self.pick((
            c.CancelOrder(user, market, order_id),
            c.CancelOrders(user, market, (order_id, self._target(orders)[2], order_id)),
            c.CancelStop(*self._target(stops)),
            c.CancelAllOrders(*everything),
            c.CancelAllStops(*everything),
        ))  # fmt: skip

    def funding(self):
        pick = self.pick
        user, account, asset = pick(USERS), pick((0, 0, 1)), self.rarely(pick(ASSETS).name, "XYZ")
        operation = (asset, pick(("a", "b")), pick((0, 1, "0x 1")))
        amount = self.rarely(pick((50_000, 1, 123_457, 1_000_000)), 0)
        return pick((
            c.UpdateBalance(user, account, *operation, amount * pick((3, 3, -1))),
            c.LockBalance(user, account, *operation, amount // 4),
            c.UnlockBalance(user, account, *operation, amount // 4),
            c.DebitLocked(user, account, *operation, amount // 4),
            self._ending_of_a_lock(),
            c.HouseTransfer(user, account, *operation, amount // pick((100, -10))),
            c.Transfer(user, account, pick(USERS), pick((0, 1)), *operation, amount),
        ))  # fmt: skip

    def _ending_of_a_lock(self):
        if not self.model.locks:
            return c.LockBalance(1, 0, "USDT", "a", 0, 1000)
        name, amount = self.pick(list(self.model.locks.items()))
        kind = self.pick((c.DebitLocked, c.DebitLocked, c.UnlockBalance))
        return kind(*name, int(amount * 10 ** self.model.places(name[2])))

    def oversight(self):
        pick, user, contract = self.pick, self.pick(USERS), self.pick(CONTRACTS).name
        rates = pick(((None, None), (10**27, 0), (37 * 10**27, 2 * 10**27), (10**26, 0)))
        resumed = [*map(c.ResumeUser, sorted(self.model.suspended))]
        resumed += map(c.ResumeContract, sorted(self.model.halted))
        if resumed:
            return pick(resumed)
        return pick((
            *[c.SetUserFees(user, pick(("", self.market())), *rates)] * 3,
            *(c.SuspendUser(user), c.HaltContract(contract), c.CloseContract(contract)),
        ))  # fmt: skip

    def contract_terms(self):
        pick = self.pick
        contract = pick(CONTRACTS)._replace(
            next_price=pick((True, True, False)),
            spread=pick(("", "0.001", "0.02")),
            leverage_max=pick((0, 20)),
            min_amount=pick(("", "2")),
            positions_max=pick((0, 2)),
            night_rate=pick(("0.0015", "0.4")),
        )
        index = INDEX._replace(max_age=pick((60, 100_000)), jump_max=pick(("", "0.05")))
        return pick((contract, contract, index))

    def operation(self):
        closed = [each for each in self.model.markets.values() if each.phase != "open"]
        if closed and self.rarely(True, False, 3):
            market = self.pick(closed)
            return (c.ExecuteCall if market.phase == "call" else c.Resume)(market.name)
        market = self.market()
        deal = c.SelfDeal(market, self.amount(), self.price(), self.pick((1, 2)))
        kinds = (c.StartCall, c.StartCall, c.ExecuteCall, c.Halt, c.Resume)
        rare = (c.ClearMarket(market), c.Retire(self.pick(("CETUSDT", "BTCCET"))))
        usual = self.pick([deal, deal, *(kind(market) for kind in kinds)])
        return self.rarely(usual, self.pick(rare), 12)

    def signed_order(self):
        pick, order = self.pick, self.order()
        order = order._replace(account=0, fee_asset="", option=pick((0x2, 0xA, 0x12)))
        order = order._replace(client_id=pick(("", "", "a", "b", "c")))
        user, market, order_id = self._target(self.model.resting)
        ids = (order_id, self._target(self.model.stops)[2])
        public = self._public(order)
        name = (pick((0, *ids, order_id)), pick(("", "", "a", "b")))
        fills, renamed = pick((0, 0, 1, 2)), pick(("", "a", "d"))
        command = pick((
            c.CancelNamedOrder(user, market, *name, fills),
            c.AmendPublicOrder(user, market, name[0], self.amount(), 0, name[1], renamed, True),
            c.ReplacePublicOrder(
                self.rarely(user, 1), *name, fills, pick((False, True)),
                public._replace(user=user, market=market),
            ),
            *(c.PutSignedOrder(order), public, public, public, public),
            pick([public, *(each.asked for each in self.model.named[-3:] if each.asked)]),
            c.AmendPublicOrder(user, market, order_id, pick((0, self.amount())), self.price()),
            c.CancelPublicOrders(user, ids, (pick("abcd"),)),
            pick((c.CancelAllPublicOrders(user, pick(("", market))), self._switch(user))),
        ))  # fmt: skip
        is_old_buy = isinstance(command, c.PutSignedOrder) and not order.price
        if is_old_buy and not self.model.available((order.user, 0, "USDT")):
            command = public  # its refusal hung on whether the user had ever traded there
        return self._signed(getattr(command, "user", order.user), command)

    def _public(self, order):
        pick, stop_price = self.pick, self.rarely(0, self.price(), 4)
        option = (
            order.option | pick((0, EXPIRES_UNFILLED)) | (0 if order.price else pick((0, 0x2000)))
        )
        option |= pick((0x400, 0x800)) if stop_price else 0
        return c.PutPublicOrder(
            order.user, order.market, order.side, order.type, order.amount, order.price, option,
            order.client_id, "", pick((-1, -1, -1, 0, 0x200)), stop_price, pick((0, 0, 1)),
        )  # fmt: skip

    def _switch(self, user):
        fire = c.FireSwitch(user, self.pick((1, self.model.cancel_at.get(user, 1))))
        return self.rarely(c.CancelAfter(user, self.pick((0, 1, 61, 3600, 3601))), fire, 3)

    def _signed(self, user, command):
        if isinstance(command, c.FireSwitch):
            return command
        return c.Signed(f"key-{self.rarely(user, 1)}", command)

    def tick(self):
        read_at = self.pick((0, 0, self.model.time, self.model.time - 10**6))
        price = c.SetIndexPrice(self.rarely("BTC", "XYZ"), self.pick(INDEX_PRICES), read_at)
        return self.rarely(price, c.ExpireIndex(price.name, read_at or self.model.time), 10)

    def position(self):
        pick, held = self.pick, self.model.positions
        user, amount = pick(USERS), self.rarely(pick((50_000, 12_345, 200_000, 3_000_000)), 0)
        if not held or pick((True, False)):
            contract = self.rarely(pick(CONTRACTS).name, "xyz")
            leverage = self.rarely(pick((1, 3, 20, 150)), 151)
            pending_price = pick((0, pick(INDEX_PRICES)))
            command = c.OpenPosition(user, contract, pick((0, 1)), leverage, amount, pending_price)
            return self._signed(user, command)
        position = pick(held)
        user, code = self.rarely(position.user, user), position.code
        limits = (pick((0, *INDEX_PRICES)), pick((0, *INDEX_PRICES)))
        commands = (
            c.SettlePosition(user, code),
            c.CancelPosition(user, code),
            c.AppendMargin(user, code, amount),
            c.SetPositionLimits(user, code, *limits),
        )
        return self._signed(user, pick(commands))

    def keyed(self):
        command = self.pick(
            (self.order, self.stop, self.cancellation, self.operation, self.position)
        )
        fingerprint = self.rarely(b"first", b"other", 8)
        return c.Idempotent(self.pick("abc"), fingerprint, self.pick((0, 1, 2)), command())

    def setting(self):
        pick, market = self.pick, self.pick(MARKETS)
        return pick((
            c.SetOptions(pick((-1, 3, 9)), client_ids_max=pick((0, 1, 2))),
            self.contract_terms(),
            market._replace(min_amount=pick(("0", "0.3", "0.055")), account=pick((-1, -1, 0))),
            market._replace(taker_fee=pick(("0.002", "0.0377")), maker_fee=pick(("0", "0.01"))),
            self.guarded(market), self.guarded(market), self.guarded(MARKETS[0]),
            pick((MARKETS[0]._replace(fee_prec=2), MARKETS[0]._replace(tick="0.25"))),
            pick(ASSETS)._replace(prec_show=1, accounts=pick(((0, 1), (0,)))),
            INDEX._replace(max_age=pick((60, 100_000))),
            pick(CONTRACTS)._replace(house_user=pick((-1, 2)), profit_rate=pick(("5", "0.7"))),
        ))  # fmt: skip

    def guarding(self):
        return self.guarded(self.pick(MARKETS[:2]))

    def deposit(self):
        user, asset = self.pick(USERS), self.pick(ASSETS).name
        return c.UpdateBalance(user, 0, asset, "more", self.model.sequence, 900_000)

    def guarded(self, market):
        pick = self.pick
        return market._replace(
            tick=pick(("", "", "0.2")),
            step=pick(("", "", "", "0.1")),
            min_value=pick(("", "1", "6")),
            open_orders_max=pick((0, 3, 8)),
            self_trade=pick(("allow", "cancel_taker", "cancel_maker", "cancel_both")),
            price_band=pick(("0.01", "0.01", "0.03", "0.999")),
            band_seconds=pick((60, 60, 7, 100_000)),
            fee_index=pick(("", "BTC")),
        )

    def proof(self):
        if not self.model.proofs or self.pick((True, False)):
            return c.RequestProof()
        asked = self.pick(self.model.proofs)
        totals = tuple(
            sorted((k, format_decimal(int(v * 10**5), 5)) for k, v in asked.owed.items())
        )
        report = c.PublishProof(
            asked.sequence, bytes(32), asked.time, totals, b"root" * 8, bytes(32), bytes(64)
        )
        lies = {"sequence": 1, "time": asked.time + 1, "totals": totals[1:], "root": b"short"}
        name = self.pick(list(lies))
        return self.rarely(report, report._replace(**{name: lies[name]}), 4)

    def housekeeping(self):
        user = self.pick(USERS)
        key = key_of(user, self.rarely(("read", "trade"), ("read",), 4))
        return self.pick((
            *(key, key, key, c.RevokeKey(key.access_key), c.PassTime(), c.RequestSnapshot()),
            *(c.RecordMetric("web", "hits", "one", 1, False), c.SendMessage(user, b"{}")),
        ))  # fmt: skip
