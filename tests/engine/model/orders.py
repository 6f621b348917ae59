"""The naive model's orders: one list for all markets, sorted whenever a book is wanted."""

from fractions import Fraction
from types import SimpleNamespace as Record

from tapebook.engine.refusals import Refusal
from tests.engine.model.accounts import Accounts, RefusedError, cut, number, require

SELL, BUY = 1, 2
LIMIT, MARKET = 1, 2


def crosses(order, resting):
    if order.type == MARKET:
        return True
    return order.price >= resting.price if order.side == BUY else order.price <= resting.price


def is_on_top(order):
    return order.option & (0x1 if order.side == SELL else 0x2)


def resting_rate(order):
    return order.taker_fee if order.option & 0x20 else order.maker_fee


def larger_rate(order):
    return max(order.taker_fee, order.maker_fee)


class Orders(Accounts):
    def __init__(self):
        super().__init__()
        self.markets = {}
        self.resting = []  # in the order in which they took their places
        self.taking = []
        self.last_id = 0
        self.deals = []

    def claims(self):
        for order in self.resting:
            balance = self.paying(order)
            yield balance, cut(self.needs(order, resting_rate(order)), self.places(balance[2]))
        for order in self.taking:
            yield self.paying(order), self.needs(order, larger_rate(order))

    def market(self, name):
        require(name in self.markets, Refusal.UNKNOWN_MARKET)
        return self.markets[name]

    def book(self, market, side):
        orders = [each for each in self.resting if (each.market, each.side) == (market, side)]
        return sorted(orders, key=lambda each: each.price if side == SELL else -each.price)

    def facing(self, order):
        return self.book(order.market, SELL if order.side == BUY else BUY)

    def paying(self, order):
        market = self.markets[order.market]
        return order.user, order.account, market.stock if order.side == SELL else market.money

    def needs(self, order, rate):
        principal = order.left
        if order.side == BUY and not order.spends:
            limit = order.type == LIMIT
            principal = order.left * order.price if limit else self._cost(order)
        return principal * (1 + rate) if is_on_top(order) else principal

    def _cost(self, order):
        cost, wanted = 0, order.left
        for ask in self.facing(order):
            cost += min(wanted, ask.left) * ask.price
            wanted -= min(wanted, ask.left)
        return cost

    def set_market(self, command):
        old = self.markets.setdefault(
            command.name, Record(**command._asdict(), last=0, phase="open")
        )
        fixed = ("stock", "money", "stock_prec", "money_prec", "fee_prec")
        is_allowed = all(getattr(old, each) == getattr(command, each) for each in fixed)
        require(is_allowed, Refusal.INVALID_SETTING)
        old.account, old.min_amount = command.account, Fraction(command.min_amount)
        old.rates = {name: Fraction(getattr(command, name)) for name in ("taker_fee", "maker_fee")}

    def read_order(self, command):
        market, option = self.market(command.market), command.option
        order = Record(**command._asdict())
        order.amount = order.left = number(command.amount, market.stock_prec)
        order.price = number(command.price, market.money_prec)
        order.taker_fee = number(command.taker_fee, market.fee_prec)
        order.maker_fee = number(command.maker_fee, market.fee_prec)
        order.fee_asset = command.fee_asset or None
        order.fee_discount = number(command.fee_discount, 4)
        order.spends = (order.type, order.side) == (MARKET, BUY)
        order.deal_stock = order.deal_money = order.deal_fee = order.asset_fee = 0
        never_rests = option & 0x18 or order.type == MARKET
        is_contrary = option & 0x3 == 0x3 or option & 0x40 or (option & 0x80 and never_rests)
        require(order.amount > 0 and larger_rate(order) < 1, Refusal.INVALID_VALUE)
        require(not is_contrary, Refusal.INVALID_VALUE)
        assets = (self.assets[market.stock], self.assets[market.money])
        holds_both = all(order.account in each.accounts for each in assets)
        require(holds_both and market.account in (-1, order.account), Refusal.WRONG_ACCOUNT)
        require(not order.fee_asset or self._fee_price(order), Refusal.NO_FEE_PRICE)
        return order

    def put_order(self, command):
        return self.place(self.read_order(command))

    def place(self, order):
        market, facing = self.markets[order.market], self.facing(order)
        may_rest = order.type == LIMIT and not order.option & 0x18
        is_open = market.phase == "open" or (market.phase == "call" and may_rest)
        require(is_open, Refusal.MARKET_NOT_OPEN)
        needed = self.needs(order, larger_rate(order))
        require(self.available(self.paying(order)) >= needed, Refusal.BALANCE_NOT_ENOUGH)
        require(facing or order.type == LIMIT, Refusal.EMPTY_BOOK)
        least = market.min_amount * (facing[0].price if order.spends else 1)
        require(order.option & 0x4 or order.amount >= least, Refusal.AMOUNT_TOO_SMALL)
        require(not order.spends or self._wanted(order, facing[0]), Refusal.AMOUNT_TOO_SMALL)
        require(not order.option & 0x10 or self._depth_for(order) >= order.amount, Refusal.KILLED)
        self._check_post_only(order)
        order.id = self.last_id = self.last_id + 1
        order.ctime = order.mtime = self.time
        self._enter(order, may_rest)
        return order

    def _check_post_only(self, order):
        would_cross = any(crosses(order, each) for each in self.facing(order))
        require(not (order.option & 0x80 and would_cross), Refusal.WOULD_CROSS)

    def _depth_for(self, order):
        found = 0
        for each in self.facing(order):
            is_own = each.user == order.user
            if not crosses(order, each) or (is_own and order.option & 0x100):
                break
            if not (is_own and order.option & 0x200):
                found += each.left * each.price if order.spends else each.left
        return found

    def _wanted(self, order, maker):
        places = self.markets[order.market].stock_prec
        return cut(order.left / maker.price, places) if order.spends else order.left

    def _enter(self, order, may_rest):
        self.taking = [order]
        for maker in self.facing(order) if self.markets[order.market].phase == "open" else []:
            if not crosses(order, maker) or not self._wanted(order, maker):
                break
            if maker.user != order.user or not order.option & 0x300:
                self.fill(order, maker, maker.price, min(self._wanted(order, maker), maker.left))
                if maker.left:
                    break
                continue
            if order.option & 0x200:
                self.resting.remove(maker)
            if order.option & 0x100:
                may_rest = False
                break
        self.taking = []
        if may_rest and order.left:
            self.resting.append(order)

    def fill(self, taker, maker, price, amount):
        market = self.markets[taker.market]
        rates = [resting_rate(each) for each in (taker, maker)]
        if self.taking:
            rates[0] = taker.taker_fee
        # Both orders shrink first, so that what a market buy of stock still costs is right.
        taker.left -= amount * price if taker.spends else amount
        is_by_cost = taker.type == MARKET and taker.side == BUY and not taker.spends
        maker.left -= amount if is_by_cost else 0
        self._settle(taker, market, price, amount, rates[0])
        maker.left -= 0 if is_by_cost else amount
        self._settle(maker, market, price, amount, rates[1])
        self.resting = [each for each in self.resting if each.left]
        self.print_deal(market, price, amount, taker.side)

    def print_deal(self, market, price, amount, side):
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
        if order.fee_asset:
            worth = deal * rate * order.fee_discount / self._fee_price(order)
            fee = cut(worth, self.places(order.fee_asset))
            if self.available((*owner, order.fee_asset)) >= fee:
                order.asset_fee += fee
                self.pay_fee((*owner, order.fee_asset), fee)
                return
        in_stock = order.option & 0x1 or (order.side == BUY and not order.option & 0x2)
        asset, base = (market.stock, amount) if in_stock else (market.money, deal)
        fee = cut(base * rate, self.places(asset))
        order.deal_fee += fee
        self.pay_fee((*owner, asset), fee)

    def _fee_price(self, order):
        pair = (order.fee_asset, self.markets[order.market].money)
        prices = [each.last for each in self.markets.values() if (each.stock, each.money) == pair]
        return 1 if pair[0] == pair[1] else next(iter(prices), 0)

    def own(self, among, command, order_id):
        self.market(command.market)
        found = [each for each in among if (each.id, each.market) == (order_id, command.market)]
        require(found, Refusal.ORDER_NOT_FOUND)
        require(found[0].user == command.user, Refusal.USER_NOT_MATCH)
        return found[0]

    def without_own(self, among, command):
        self.market(command.market)
        return [
            each
            for each in among
            if (each.user, each.market) != (command.user, command.market)
            or command.account not in (-1, each.account)
            or command.side not in (0, each.side)
        ]

    def amend_order(self, command):
        market = self.market(command.market)
        require(command.amount > 0, Refusal.INVALID_VALUE)
        require(market.phase != "halted", Refusal.MARKET_NOT_OPEN)
        order = self.own(self.resting, command, command.order_id)
        new = Record(**vars(order))
        new.amount = number(command.amount, market.stock_prec)
        new.price = number(command.price, market.money_prec)
        new.left, new.mtime = new.amount - order.deal_stock, self.time
        is_large = order.option & 0x4 or new.amount >= market.min_amount
        require(new.left > 0 and is_large, Refusal.AMOUNT_TOO_SMALL)
        moves = new.price != order.price or new.amount > order.amount
        if moves:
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
        self.resting = self.without_own(self.resting, command)

    def _cancel(self, command, order_id):
        order = self.own(self.resting, command, order_id)
        self.resting.remove(order)
        return order
