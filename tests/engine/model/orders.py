"""The naive model's orders: one list for all markets, sorted whenever a book is wanted."""

from types import SimpleNamespace as Record

from tapebook.engine.refusals import Refusal
from tests.engine.model.accounts import RefusedError, cut, number, require
from tests.engine.model.markets import BUY, LIMIT, MARKET, SELL, Markets, down_to


def is_on_top(order):
    return order.option & (0x1 if order.side == SELL else 0x2)


def resting_rate(order):
    return order.taker_fee if order.option & 0x20 else order.maker_fee


def larger_rate(order):
    return max(order.taker_fee, order.maker_fee)


class Orders(Markets):
    def __init__(self):
        super().__init__()
        self.taking = []
        self.last_id = 0
        self.deals = []

    def claims(self):
        for order in self.resting:
            balance = self.paying(order)
            yield balance, cut(self.needs(order, resting_rate(order)), self.places(balance[2]))
        for order in self.taking:
            yield self.paying(order), self.needs(order, larger_rate(order))

    def facing(self, order):
        return self.book(order.market, SELL if order.side == BUY else BUY)

    def paying(self, order):
        market = self.markets[order.market]
        return order.user, order.account, market.stock if order.side == SELL else market.money

    def crosses(self, order, resting):
        if order.type == MARKET:
            return order.reach[0] <= resting.price <= order.reach[1]
        return order.price >= resting.price if order.side == BUY else order.price <= resting.price

    def needs(self, order, rate):
        principal = order.left
        if order.type == MARKET and order.option & 0x2000:
            principal = order.budget
        elif order.type == LIMIT and order.side == BUY:
            principal *= order.price
        return principal * (1 + rate) if is_on_top(order) else principal

    def _budget(self, order):
        trial, paid = Record(**vars(order)), 0
        for maker in self._takeable(order):
            amount = self._wanted(trial, maker)
            trial.left -= amount * maker.price if order.spends else amount
            paid += amount if order.spends else amount * maker.price
            if amount < maker.left:
                break
        return paid

    def read_order(self, command, is_stop=False, needs_fee_price=True):
        market, option = self.market(command.market), command.option & 0x3FFF
        order = Record(**command._asdict(), end_reason=None, asked=None, is_fired=False)
        order.option, order.expires = option, command.option & 0x2000_0000
        places = market.stock_prec + (market.money_prec if command.option & 0x1000_0000 else 0)
        order.amount = order.left = number(command.amount, places)
        order.price = number(command.price, market.money_prec)
        order.taker_fee = number(command.taker_fee, market.fee_prec)
        order.maker_fee = number(command.maker_fee, market.fee_prec)
        order.fee_asset = command.fee_asset or None
        order.fee_discount = number(command.fee_discount, 4)
        order.spends = order.type == MARKET and order.side == (SELL if option & 0x2000 else BUY)
        order.deal_stock = order.deal_money = order.deal_fee = order.asset_fee = 0
        never_rests = option & 0x18 or order.type == MARKET
        is_contrary = option & 0x3 == 0x3 or option & 0x40 or (option & 0x80 and never_rests)
        is_contrary = is_contrary or option & 0xC00 == 0xC00 or (option & 0x1C00 and not is_stop)
        require(order.amount > 0 and larger_rate(order) < 1, Refusal.INVALID_VALUE)
        require(not is_contrary and not (option & 0x2000 and order.price), Refusal.INVALID_VALUE)
        assets = (self.assets[market.stock], self.assets[market.money])
        holds_both = all(order.account in each.accounts for each in assets)
        require(holds_both and market.account in (-1, order.account), Refusal.WRONG_ACCOUNT)
        if order.fee_asset and needs_fee_price:
            require(self.fee_price(order) is not None, Refusal.NO_FEE_PRICE)
        return order

    def read_new(self, command, is_stop=False):
        order = self.read_order(command, is_stop)
        self.check_grid(
            self.markets[order.market], order.price, 0 if order.spends else order.amount
        )
        return order

    def put_order(self, command):
        return self.place(self.read_new(command))

    def place(self, order, is_old=False):
        market, facing = self.markets[order.market], self.facing(order)
        may_rest = order.type == LIMIT and not order.option & 0x18
        is_open = market.phase == "open" or (market.phase == "call" and may_rest)
        require(is_open, Refusal.MARKET_NOT_OPEN)
        require(order.user not in self.suspended, Refusal.USER_SUSPENDED)
        partners = [e for e in facing if e.user != order.user or not order.option & 0x300]
        low, high = self.edges(market, partners[0].price if partners and market.price_band else 0)
        order.reach = (0, high) if order.side == BUY else (low, 10**30)
        near = [each for each in facing if self.crosses(order, each)]
        is_inside = self.is_inside(order, order.price) if order.price else near or not facing
        require(is_inside or order.is_fired, Refusal.OUT_OF_BAND)
        if may_rest and not order.is_fired:
            self.check_room(order)
        order.budget = self._budget(order)
        available = self.available(self.paying(order))
        # Version 1 let a user who had traded before learn of an empty book first.
        require(facing or not is_old or order.price or order.side == SELL, Refusal.EMPTY_BOOK)
        require(0 < available >= self.needs(order, larger_rate(order)), Refusal.BALANCE_NOT_ENOUGH)
        waits = order.is_fired and market.reference and not order.price and not order.option & 0x18
        try:
            self._check_against_book(order, facing, near, waits)
        except RefusedError as refused:
            if not order.expires or refused.args[0] not in (Refusal.EMPTY_BOOK, Refusal.KILLED):
                raise
            order.end_reason = "expired"
        if not order.option & 0x1000:
            order.id = self.last_id = self.last_id + 1
            order.ctime = self.time
        order.mtime = self.time
        if not order.end_reason:
            self._enter(order, may_rest, waits)
        return order

    def _check_against_book(self, order, facing, near, waits):
        price = order.price
        if order.type == MARKET:
            require(near or waits, Refusal.OUT_OF_BAND if facing else Refusal.EMPTY_BOOK)
            require(not near or self._wanted(order, near[0]), Refusal.AMOUNT_TOO_SMALL)
            price = near[0].price if near else self.edge(order)
        self.check_size(order, price)
        takeable = self._takeable(order)
        depth = sum(each.left * each.price if order.spends else each.left for each in takeable)
        require(not order.option & 0x10 or depth >= order.amount, Refusal.KILLED)
        self._check_post_only(order)

    def check_size(self, order, price):
        market = self.markets[order.market]
        least = market.min_amount * (price if order.spends else 1)
        value = order.amount if order.spends else order.amount * price
        is_large = order.amount >= least and (order.is_fired or value >= market.min_value)
        require(is_large or order.option & 0x4, Refusal.AMOUNT_TOO_SMALL)

    def _check_post_only(self, order):
        would_cross = any(self.crosses(order, each) for each in self.facing(order))
        require(not (order.option & 0x80 and would_cross), Refusal.WOULD_CROSS)

    def _takeable(self, order):
        for each in self.facing(order):
            is_own = each.user == order.user
            if not self.crosses(order, each) or (is_own and order.option & 0x100):
                break
            if not (is_own and order.option & 0x200):
                yield each

    def _wanted(self, order, maker):
        if not order.spends:
            return min(order.left, maker.left)
        if order.left >= maker.left * maker.price:
            return maker.left
        return down_to(order.left / maker.price, self.markets[order.market].step)

    def _enter(self, order, may_rest, waits=False):
        market, self.taking = self.markets[order.market], [order]
        for maker in self.facing(order) if market.phase == "open" else []:
            while not order.end_reason and maker in self.resting and self.crosses(order, maker):
                self._meet(order, maker)
        self.taking = []
        is_spent = order.spends and order.deal_stock and order.left < market.step * market.last
        if not order.end_reason and (is_spent or not order.left):
            order.end_reason = "filled"
        if not order.end_reason and waits:
            self._wait_at_edge(order, market)
        elif not order.end_reason and not may_rest:
            order.end_reason = "band" if not order.price and self.facing(order) else "expired"
        if not order.end_reason:
            self.resting.append(order)

    def _meet(self, order, maker):
        if not self._wanted(order, maker):
            order.end_reason = "filled" if order.deal_stock else "self_trade"
        elif maker.user != order.user or not order.option & 0x300:
            self.fill(order, maker, maker.price, self._wanted(order, maker))
        else:
            if order.option & 0x200:
                self.end([maker], "self_trade")
            if order.option & 0x100:
                order.end_reason = "self_trade"

    def _wait_at_edge(self, order, market):
        price = self.edge(order) or market.tick
        cost = (price if order.side == BUY else 1) * (1 + order.taker_fee * bool(is_on_top(order)))
        affordable = self.available(self.paying(order)) / cost
        left = order.left / price if order.spends else order.left
        if order.spends or affordable < left:
            left = down_to(min(left, affordable), market.step)
        if not left:
            order.end_reason = "band"
            return
        order.type, order.price, order.spends, order.maker_fee = (
            LIMIT,
            price,
            False,
            order.taker_fee,
        )
        order.amount, order.left = order.deal_stock + left, left
        order.option &= ~0x2000

    def end(self, entries, reason="cancelled"):
        """Orders or stops."""
        for each in entries:
            each.end_reason = reason
        self.resting = [each for each in self.resting if not each.end_reason]
        self.stops = [each for each in self.stops if not each.end_reason]
        return sorted(entries, key=lambda each: each.id)

    def fill(self, taker, maker, price, amount):
        market = self.markets[taker.market]
        rates = [resting_rate(each) for each in (taker, maker)]
        if self.taking:
            rates[0] = taker.taker_fee
        taker.left -= amount * price if taker.spends else amount
        taker.budget -= amount if taker.spends else amount * price
        self._settle(taker, market, price, amount, rates[0])
        maker.left -= amount
        self._settle(maker, market, price, amount, rates[1])
        self.end([each for each in self.resting if not each.left], "filled")
        self.print_deal(market, price, amount, taker.side)

    def print_deal(self, market, price, amount, side):
        if not market.last:
            self.refer(market, price)
        market.last = price
        self.deals.append((len(self.deals) + 1, market.name, price, amount, side))

    def _settle(self, order, market, price, amount, rate):
        owner, deal = (order.user, order.account), amount * price
        sign = 1 if order.side == BUY else -1
        self.totals[*owner, market.stock] += sign * amount
        self.totals[*owner, market.money] -= sign * deal
        order.deal_stock += amount
        order.deal_money += deal
        order.mtime = self.time
        if order.fee_asset and self.fee_price(order):
            worth = deal * rate * order.fee_discount / self.fee_price(order)
            fee = cut(worth, self.places(order.fee_asset))
            if (fee or not order.fee_discount) and self.available((*owner, order.fee_asset)) >= fee:
                order.asset_fee += fee
                self.pay_fee((*owner, order.fee_asset), fee)
                return
        in_stock = order.option & 0x1 or (order.side == BUY and not order.option & 0x2)
        asset, base = (market.stock, amount) if in_stock else (market.money, deal)
        fee = cut(base * rate, self.places(asset))
        order.deal_fee += fee
        self.pay_fee((*owner, asset), fee)

    def own(self, among, command, order_id):
        self.market(command.market)
        found = [each for each in among if (each.id, each.market) == (order_id, command.market)]
        require(found, Refusal.ORDER_NOT_FOUND)
        require(found[0].user == command.user, Refusal.USER_NOT_MATCH)
        return found[0]

    def all_own(self, among, command):
        self.market(command.market)
        return [
            each
            for each in among
            if (each.user, each.market) == (command.user, command.market)
            and command.account in (-1, each.account)
            and command.side in (0, each.side)
        ]

    def amend_order(self, command):
        self.market(command.market)
        require(command.amount > 0, Refusal.INVALID_VALUE)
        amount, price = self.read_amend(command)
        return self.amend(self.own(self.resting, command, command.order_id), amount, price)

    def read_amend(self, command):
        market = self.market(command.market)
        amount = number(command.amount, market.stock_prec)
        price = number(command.price, market.money_prec)
        self.check_grid(market, price, amount)
        require(market.phase in ("open", "call"), Refusal.MARKET_NOT_OPEN)
        return amount, price

    def amend(self, order, amount, price, mode=0):
        new = Record(**vars(order) | {"amount": amount, "price": price, "is_fired": False})
        new.left, new.mtime = new.amount - order.deal_stock, self.time
        require(new.left > 0, Refusal.AMOUNT_TOO_SMALL)
        self.check_size(new, price)
        moves = new.price != order.price or new.amount > order.amount
        if moves:
            require(self.is_inside(order, price), Refusal.OUT_OF_BAND)
            new.option |= 0 if new.option & 0x300 else mode
            balance = self.paying(order)
            own = cut(self.needs(order, resting_rate(order)), self.places(balance[2]))
            is_covered = self.available(balance) + own >= self.needs(new, larger_rate(new))
            require(is_covered, Refusal.BALANCE_NOT_ENOUGH)
            self._check_post_only(new)
            self.resting.remove(order)
        vars(order).update(vars(new))
        if moves:
            self._enter(order, True)
        return order

    def cancel_order(self, command):
        return self._cancel(command, command.order_id)

    def cancel_orders(self, command):
        self.market(command.market)
        outcomes = []
        for order_id in command.order_ids:
            try:
                outcomes.append(self._cancel(command, order_id))
            except RefusedError as refused:
                outcomes.append(refused.args[0])
        return outcomes

    def cancel_all_orders(self, command):
        self.end(self.all_own(self.resting, command))

    def _cancel(self, command, order_id):
        return self.end([self.own(self.resting, command, order_id)])[0]
