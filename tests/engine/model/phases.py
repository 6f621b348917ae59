"""The naive model's stops, auctions, halts and self-deals."""

from contextlib import suppress
from types import SimpleNamespace as Record

from tapebook.engine.refusals import Refusal
from tests.engine.model.accounts import RefusedError, cut, number, require
from tests.engine.model.markets import BUY, SELL, down_to, up_to
from tests.engine.model.orders import Orders, larger_rate


class Phases(Orders):
    def __init__(self):
        super().__init__()
        self.reached = []

    def claims(self):
        yield from super().claims()
        for stop in self.stops + self.reached:
            yield self.paying(stop), stop.frozen

    def put_stop(self, command):
        stop = self.read_new(command.command, is_stop=True)
        market = self.markets[stop.market]
        stop.request, stop.frozen = command.command, 0
        stop.stop_price = price = number(command.stop_price, market.money_prec)
        self.check_grid(market, price, 0)
        require(market.phase in ("open", "call"), Refusal.MARKET_NOT_OPEN)
        require(stop.user not in self.suspended, Refusal.USER_SUSPENDED)
        self.check_room(stop)
        is_late = market.last < price if stop.option & 0x400 else market.last > price
        is_fit = market.last not in (0, price) and not (stop.option & 0xC00 and is_late)
        require(is_fit, Refusal.INVALID_STOP_PRICE)
        if stop.option & 0x1000:
            self._back(stop, market)
        self.check_size(stop, stop.price or price)
        stop.state = 2 if price > market.last else 1
        stop.id = self.last_id = self.last_id + 1
        stop.ctime = stop.mtime = self.time
        self.stops.append(stop)
        return stop

    def _back(self, stop, market):
        price, balance = stop.stop_price, self.paying(stop)
        stop.budget = (
            cut(stop.left / price, market.stock_prec) if stop.spends else stop.left * price
        )
        stop.frozen = -cut(-self.needs(stop, larger_rate(stop)), self.places(balance[2]))
        require(self.available(balance) >= stop.frozen, Refusal.BALANCE_NOT_ENOUGH)
        require(stop.frozen, Refusal.AMOUNT_TOO_SMALL)

    def cancel_stop(self, command):
        return self.end([self.own(self.stops, command, command.order_id)])[0]

    def cancel_all_stops(self, command):
        self.end(self.all_own(self.stops, command))

    def clear_market(self, command):
        self.market(command.market)
        self.end([each for each in self.resting + self.stops if each.market == command.market])

    def retire(self, command):
        self.clear_market(command)
        self.markets[command.market].phase = "retired"

    def live(self, name):
        require(self.market(name).phase != "retired", Refusal.MARKET_NOT_OPEN)
        return self.markets[name]

    def stop_book(self, market, state):
        stops = [each for each in self.stops if (each.market, each.state) == (market, state)]
        return sorted(stops, key=lambda each: each.stop_price if state == 2 else -each.stop_price)

    def print_deal(self, market, price, amount, side):
        super().print_deal(market, price, amount, side)
        reached = [each for each in self.stop_book(market.name, 2) if price >= each.stop_price]
        reached += [each for each in self.stop_book(market.name, 1) if price <= each.stop_price]
        self.stops = [each for each in self.stops if each not in reached]
        self.reached += reached

    def fire_stops(self):
        while self.reached:
            stop = self.reached.pop(0)
            stop.end_reason = "fired"
            with suppress(RefusedError):
                order = self.read_order(stop.request, True, not stop.request.option & 0x1000)
                order.option |= 0x40
                order.is_fired, order.asked = True, stop.asked
                if order.price and not self.is_inside(order, order.price):
                    order.price = self.edge(order)
                order.id, order.ctime = stop.id, stop.ctime
                stop.became = self.place(order)

    def start_call(self, command):
        self.live(command.market).phase = "call"

    def halt(self, command, phase="halted"):
        market = self.live(command.market)
        require(market.phase != "call", Refusal.MARKET_NOT_OPEN)
        market.phase = phase

    def resume(self, command):
        self.halt(command, "open")

    def execute_call(self, command):
        market = self.live(command.market)
        require(market.phase == "call", Refusal.NO_CALL)
        market.phase = "open"
        bids, asks = self.book(market.name, BUY), self.book(market.name, SELL)
        left = {each.id: each.left for each in bids + asks}
        pairs = []
        while bids and asks and bids[0].price >= asks[0].price:
            amount = min(left[bids[0].id], left[asks[0].id])
            pairs.append((bids[0], asks[0], amount))
            for book in (bids, asks):
                left[book[0].id] -= amount
                if not left[book[0].id]:
                    book.pop(0)
        if not pairs:
            low, high = self.edges(market)
            if not low <= market.last <= high:
                self.refer(market, self._standing_price(market))
            return Record(price=0, volume=0)
        low = max(each.price for each in [pairs[-1][1], *bids[:1]])
        high = min(each.price for each in [pairs[-1][0], *asks[:1]])
        price = cut((low + high) / 2, market.money_prec)
        for bid, ask, amount in pairs:
            earlier, later = sorted((bid, ask), key=lambda each: each.id)
            self.fill(later, earlier, price, amount)
        self.refer(market, price)
        return Record(price=price, volume=sum(amount for _, _, amount in pairs))

    def self_deal(self, command):
        market = self.market(command.market)
        require(market.phase == "open", Refusal.MARKET_NOT_OPEN)
        tick, price = market.tick, number(command.price, market.money_prec)
        bid = max((each.price for each in self.book(market.name, BUY)), default=0)
        ask = min((each.price for each in self.book(market.name, SELL)), default=10**30)
        if price <= bid:
            price = down_to(bid, tick) + tick
        if price >= ask:
            price = up_to(ask, tick) - tick
        require(bid < price < ask, Refusal.NO_REASONABLE_PRICE)
        self.print_deal(market, price, number(command.amount, market.stock_prec), command.side)
        self.refer(market, price)
