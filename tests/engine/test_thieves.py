"""Seeded strategies of someone with an API key, on a venue that `tapebook check` passes.

Each has a bound on what it can gain. Where a safeguard sets that bound, it is also run without.
"""

from decimal import Decimal
from random import Random

import pytest

from tapebook.engine.commands import SetIndexPrice
from tapebook.engine.invariants import violations
from tapebook.engine.refusals import Refusal
from tapebook.gateway.config.exposure import gaps
from tapebook.gateway.config.reading import parse_config
from tapebook.snapshots.dump import chunks
from tests.engine.vocabulary import set_last
from tests.support.exchange import Exchange

GUARDS = """
min_value = "1"
open_orders_max = 20
self_trade = "cancel_taker"
price_band = "0.1"
"""
VENUE = f"""
exact = true
client_ids_max = 50
[assets]
BTC = {{ prec_save = 8 }}
CET = {{ prec_save = 8 }}
USDT = {{ prec_save = 6 }}
[markets.BTCUSDT]
stock = "BTC"
money = "USDT"
stock_prec = 4
money_prec = 2
{GUARDS}
[markets.CETUSDT]
stock = "CET"
money = "USDT"
stock_prec = 2
money_prec = 2
fee_index = "CET"
{GUARDS}
[indexes]
BTC = {{ prec = 2, jump_max = "0.05" }}
CET = {{ prec = 2 }}
[contracts.btc]
index = "BTC"
asset = "USDT"
house_user = 1
next_price = true
leverage_max = 20
min_amount = "1"
positions_max = 10
charge_rate = "0"
[web]
trusted_proxies = ["127.0.0.1"]
"""
HOUSE_FUNDS = 1_000_000
SEEDS = range(3)


class Venue(Exchange):
    """Opening is free here, so that no fee hides a gain."""

    def __init__(self, without=""):
        assert without in VENUE
        super().__init__(VENUE.replace(without, ""))
        self.checks_invariants = False
        self.user(USDT=str(HOUSE_FUNDS))
        self.thief, self.accomplice = (self.user(BTC="100", CET="1e4", USDT="1e5") for _ in "ab")
        set_last(self, "100")
        self.tick(100)

    def tick(self, price, name="BTC"):
        self.wait(1)
        self.price = Decimal(price)
        self.apply(SetIndexPrice(name, int(self.price * 10**18)))

    def place(self, direction, amount=100, **more):
        method = "cfd:pend" if more else "cfd:place"
        terms = {"symbol": "btc", "direction": direction, "leverage": 20, "amount": amount}
        placed = self.thief.public(method, **terms, **more)
        return None if isinstance(placed, Refusal) else placed["data"]["code"]

    def held(self, asset):
        balances = [each.balance(asset) for each in (self.thief, self.accomplice)]
        return sum(Decimal(part) for balance in balances for part in balance)

    def gain(self):
        self.call("contract.close_all", "btc")
        assert violations(self.engine) == []
        return self.held("USDT") - 200_000


def test_the_venue_passes_the_check():
    assert gaps(Venue().engine, parse_config(VENUE)) == []


def open_ahead(venue, coming):
    for position in list(venue.engine.positions):
        venue.thief.public("cfd:settle", code=position)
    venue.place(int(coming < venue.price))


def pend_and_cancel(venue, coming):
    for code, position in list(venue.engine.positions.items()):
        venue.thief.public("cfd:settle" if position.size else "cfd:cancel", code=code)
    venue.place(int(coming < venue.price), pendingPrice=str(venue.price))


def dodge_losses(venue, coming):
    for code, position in list(venue.engine.positions.items()):
        if (coming < venue.price) != position.direction:
            venue.thief.public("cfd:settle", code=code)
    if not venue.engine.positions:
        venue.place(venue.engine.sequence % 2)


def move_limits(venue, coming):
    """Take each gain that is about to come, and widen the stop before each loss."""
    for code, position in list(venue.engine.positions.items()):
        sign, wins = 1 - 2 * position.direction, (coming < venue.price) == position.direction
        target = venue.price + sign * Decimal("0.01" if wins else "50")
        limits = {"targetProfit": str(target), "stopLoss": str(venue.price - sign * 4)}
        venue.thief.public("cfd:changeTargetProfitAndStopLoss", code=code, **limits)
    if len(venue.engine.positions) < 2:
        venue.place(int(coming < venue.price))


def gain_over_all_paths(strategy, seed, without=""):
    """The mean over every path of six steps up or down, which a fair game leaves at exactly 0."""
    steps, gains = [Decimal(Random(seed + n).randint(10, 70)) / 100 for n in range(6)], []
    for path in range(2 ** len(steps)):
        venue = Venue(without)
        for n, step in enumerate(steps):
            coming = venue.price + (step if path >> n & 1 else -step)
            strategy(venue, coming)
            venue.tick(coming)
        gains.append(venue.gain())
    return sum(gains) / len(gains)


@pytest.mark.parametrize("strategy", [open_ahead, pend_and_cancel, dodge_losses, move_limits])
def test_seeing_each_index_value_before_it_is_journaled_gains_nothing(strategy):
    assert gain_over_all_paths(strategy, 1) <= 0
    assert gain_over_all_paths(strategy, 1, without="next_price = true") > 5


@pytest.mark.parametrize("seed", SEEDS)
def test_both_sides_at_once_gain_nothing_from_moves_within_jump_max_or_one_bad_value(seed):
    venue, choose = Venue(), Random(seed)
    for _ in range(50):
        codes = [venue.place(direction) for direction in (0, 1)]
        venue.tick(price := venue.price)
        venue.tick(price * choose.choice([Decimal("0.5"), 2]))
        for code in codes:
            venue.thief.public("cfd:settle", code=code)
        venue.tick(round(price * Decimal(choose.randint(96, 104)) / 100, 2))

    assert -1 < venue.gain() <= 0


def test_both_sides_at_once_win_from_a_real_gap_but_never_more_than_the_house_user_has():
    venue = Venue()
    for price in [200, 100] * 10:
        margin = int(Decimal(venue.thief.balance("USDT").available) / 3)
        while margin and not (venue.place(0, margin) and venue.place(1, margin)):
            margin //= 4
        venue.tick(venue.price)
        for _ in range(2):
            venue.tick(price)

    assert 0 < venue.gain() <= HOUSE_FUNDS
    assert not any(each.startswith("-") for each in venue.call("asset.fees").values())


@pytest.mark.parametrize("seed", SEEDS)
def test_rounding_makes_no_money_and_saves_less_than_one_unit_of_fee_a_fill(seed):
    venue, choose, due = Venue(), Random(seed), 0
    for _ in range(300):
        amount, price = (
            Decimal(choose.randint(110, 140)) / 10**4,
            Decimal(choose.randint(9900, 9999)) / 100,
        )
        venue.accomplice.create("SHORT", str(amount), str(price))
        venue.thief.create("LONG", str(amount), choose.choice([None, str(price)]))
        due += amount * price * Decimal("0.003")

    assert venue.held("BTC") == 200
    assert -due <= venue.gain() < -due + 2 * 300 * Decimal("1e-6")


@pytest.mark.parametrize("seed", SEEDS)
def test_rounding_in_contracts_never_favours_the_user(seed):
    venue, choose = Venue(), Random(seed)
    for _ in range(100):
        margin = str(Decimal(choose.randint(10**6, 10**7)) / 10**6)
        codes = [venue.place(direction, margin) for direction in (0, 1)]
        venue.tick(Decimal(choose.randint(9900, 10100)) / 100)
        for code in codes:
            venue.thief.public("cfd:settle", code=code)
        venue.tick(Decimal(choose.randint(9900, 10100)) / 100)

    assert venue.gain() <= 0


@pytest.mark.parametrize("seed", SEEDS)
def test_two_accounts_move_the_price_by_one_band_a_window_at_most(seed):
    venue, choose = Venue(), Random(seed)
    venue.wait(60 - venue.time / 10**6 % 60)
    for window in range(1, 4):
        for _ in range(100):
            price = choose.randint(100, 160)
            venue.accomplice.create("SHORT", "0.01", price, immediateOrCancel=choose.random() < 0.5)
            venue.thief.create("LONG", "0.01", choose.choice([price, None]))
            if choose.random() < 0.2:
                venue.accomplice.public("spots:cancelAll")
        assert 100 < Decimal(venue.call("market.last", "BTCUSDT")) <= 100 * 1.1**window + 0.02
        venue.wait(60)


@pytest.mark.parametrize(("without", "fee"), [("", "2"), ('fee_index = "CET"', "0.0002")])
def test_a_self_trade_does_not_price_a_fee_that_has_an_index(without, fee):
    venue = Venue(without)
    venue.tick(1, "CET")
    venue.accomplice.create("SHORT", "0.01", 10_000, "CET_USDT")
    venue.thief.create("LONG", "0.01", 10_000, "CET_USDT")
    venue.accomplice.create("LONG", 10, 100)

    assert venue.thief.sell("10", taker_fee="0.002", fee_asset="CET")["asset_fee"] == fee


@pytest.mark.parametrize("seed", SEEDS)
def test_no_call_that_costs_nothing_grows_the_state_without_end(seed):
    venue, choose = Venue(), Random(seed)
    thief = venue.thief
    moves = [
        lambda n: thief.create("LONG", 1, 1, clientOrderId=f"a{n}", immediateOrCancel=True),
        lambda n: thief.create("LONG", 1, 1 + n % 50, clientOrderId=f"b{n}"),
        lambda n: thief.create("SHORT", 1, stopPrice=50, trigger="FALL", clientOrderId=f"c{n}"),
        lambda n: thief.public("spots:cancelAfter", seconds=1 + n % 3600),
        lambda n: thief.public("spots:cancelAll") if n % 20 == 0 else None,
        lambda n: venue.place(0, 1, pendingPrice=1 + n % 50),
    ]

    def size_after(numbers):
        for n in numbers:
            choose.choice(moves)(n)
        return sum(map(len, chunks(venue.engine)))

    early = size_after(range(1_000))

    assert size_after(range(1_000, 5_000)) < 1.3 * early
