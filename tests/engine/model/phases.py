"""The naive model's stops, auctions, halts and self-deals."""

from contextlib import suppress
from types import SimpleNamespace as Record

from tapebook.engine.refusals import Refusal
from tests.engine.model.accounts import RefusedError, cut, number, require
from tests.engine.model.orders import BUY, SELL, Orders


class Phases(Orders):
    def __init__(self):
        super().__init__()
        self.stops = []
        self.reached = []

    def put_stop(self, command):
        stop = self.read_order(command.command)
        market = self.markets[stop.market]
        stop.request, stop.stop_price = (
            command.command,
            number(command.stop_price, market.money_prec),
        )
        require(market.phase != "halted", Refusal.MARKET_NOT_OPEN)
        require(market.last and market.last != stop.stop_price, Refusal.INVALID_STOP_PRICE)
        least = market.min_amount * (stop.stop_price if stop.spends else 1)
        require(stop.option & 0x4 or stop.amount >= least, Refusal.AMOUNT_TOO_SMALL)
        stop.state = 2 if stop.stop_price > market.last else 1
        stop.id = self.last_id = self.last_id + 1
        stop.ctime = stop.mtime = self.time
        self.stops.append(stop)
        return stop

    def cancel_stop(self, command):
        stop = self.own(self.stops, command, command.order_id)
        self.stops.remove(stop)
        return stop

    def cancel_all_stops(self, command):
        self.stops = self.without_own(self.stops, command)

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
            with suppress(RefusedError):
                order = self.read_order(self.reached.pop(0).request)
                order.option |= 0x40
                self.place(order)

    def start_call(self, command):
        self.market(command.market).phase = "call"

    def halt(self, command, phase="halted"):
        market = self.market(command.market)
        require(market.phase != "call", Refusal.MARKET_NOT_OPEN)
        market.phase = phase

    def resume(self, command):
        self.halt(command, "open")

    def execute_call(self, command):
        market = self.market(command.market)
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
            return Record(price=0, volume=0)
        low = max(each.price for each in [pairs[-1][1], *bids[:1]])
        high = min(each.price for each in [pairs[-1][0], *asks[:1]])
        price = cut((low + high) / 2, market.money_prec)
        for bid, ask, amount in pairs:
            earlier, later = sorted((bid, ask), key=lambda each: each.id)
            self.fill(later, earlier, price, amount)
        return Record(price=price, volume=sum(amount for _, _, amount in pairs))

    def self_deal(self, command):
        market = self.market(command.market)
        require(market.phase == "open", Refusal.MARKET_NOT_OPEN)
        tick, price = number(1, market.money_prec), number(command.price, market.money_prec)
        bid = max((each.price for each in self.book(market.name, BUY)), default=0)
        ask = min((each.price for each in self.book(market.name, SELL)), default=10**30)
        if price <= bid:
            price = bid + tick
        elif price >= ask:
            price = ask - tick
        require(bid < price < ask, Refusal.NO_REASONABLE_PRICE)
        self.print_deal(market, price, number(command.amount, market.stock_prec), command.side)
