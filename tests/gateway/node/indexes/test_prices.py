from fractions import Fraction
from types import SimpleNamespace

import pytest

from tapebook.engine.commands import SetIndexPrice
from tapebook.gateway.config.errors import ConfigError
from tapebook.gateway.config.indexes import IndexSettings
from tapebook.gateway.config.reading import parse_config
from tapebook.gateway.node.indexes.prices import Quote, derived_price, weighted_mean
from tapebook.gateway.node.services.indexes import Derived
from tests.support.server import CONFIG

ONE = 10**18
QUOTIENT = '{ prec = 2, quotient = ["A", "B"] }'
INDEXES = CONFIG + "[indexes]\nA = { prec = 2 }\nB = { prec = 2 }\n"


@pytest.mark.parametrize(
    ("prices", "mean"),
    [
        ([], 0),
        ([100, 1000], 550),
        ([100, 102, 1000], 101),
        ([80, 100, 120], 100),
        ([79, 100, 120], 110),
        ([10, 10, 1000, 1000], 0),
    ],
)
def test_of_three_or_more_prices_those_over_a_fifth_from_the_median_are_left_out(prices, mean):
    assert weighted_mean([Quote(price, Fraction(1)) for price in prices]) == mean


def test_a_quotient_is_new_only_while_both_of_its_indexes_are_fresh(exchange):
    exchange.configure(INDEXES + "C = { prec = 2 }")
    settings = IndexSettings(2, quotient=("A", "B"))

    def derived_after(seconds, **prices):
        exchange.time += seconds * 10**6
        for name, price in prices.items():
            exchange.apply(SetIndexPrice(name, price * ONE))
        price, read_at, _ = derived_price(exchange.engine, "C", settings, exchange.time)
        if price:
            exchange.apply(SetIndexPrice("C", price, read_at))
        return price * 100 // ONE

    assert derived_after(1, A=10) == 0
    assert derived_after(1, B=3) == 333
    assert derived_after(1) == 0
    assert derived_after(1, A=10, B=3) == 333
    assert derived_after(1, A=20) == 666
    assert derived_after(60, A=30) == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('product = ["A"]', "product must name two indexes"),
        ('product = ["A", "Z"]', "there is no index 'Z'"),
        ('quotient = ["A", "C"]', "computed from itself"),
        ('market = "NOPE"', "there is no market 'NOPE'"),
        ('market = "BTCUSDT"\nproduct = ["A", "B"]', "both product and market"),
        ('sources = [{ url = "ftp://127.0.0.1/" }]', "url must start with http"),
        ('sources = [{ url = "http://me:secret/x@127.0.0.1/" }]', "url must start with http"),
        ('sources = [{ url = "http://127.0.0.1/", weight = 0 }]', "weight must be above 0"),
        (
            'product = ["A", "D"]\n[indexes.D]\nprec = 2\nmarket = "BTCUSDT"\n'
            '[contracts.c]\nindex = "C"\nasset = "USDT"',
            "users could move it",
        ),
    ],
)
def test_a_feed_that_cannot_work_is_refused_by_name(text, cause):
    with pytest.raises(ConfigError, match=cause):
        parse_config(f"{INDEXES}[indexes.C]\nprec = 2\n{text}")


def test_a_product_is_as_old_as_its_older_part(exchange):
    exchange.configure(INDEXES + "C = { prec = 2 }")
    exchange.apply(SetIndexPrice("A", ONE))
    exchange.wait(59)
    exchange.apply(SetIndexPrice("B", ONE))
    settings, index = IndexSettings(2, product=("A", "B")), exchange.engine.indexes["C"]

    exchange.apply(
        SetIndexPrice("C", *derived_price(exchange.engine, "C", settings, exchange.time)[:2])
    )

    assert [index.fresh_price(exchange.time + n * 10**6) for n in (1, 2)] == [ONE, 0]


def test_a_product_confirms_a_held_value_only_when_both_parts_are_read_again(exchange):
    exchange.configure(INDEXES + "C = { prec = 2 }")

    def reading_after(name, price):
        exchange.wait(1)
        exchange.apply(SetIndexPrice(name, price * ONE))
        return derived_price(
            exchange.engine, "C", IndexSettings(2, product=("A", "B")), exchange.time
        )

    reading_after("B", 1)
    held = reading_after("A", 200)

    assert not reading_after("B", 1).is_apart_from(held)
    assert reading_after("A", 200).is_apart_from(held)


class Following:
    """The quotient C of A and B, reviewed after each step as the service does."""

    def __init__(self, exchange, part):
        text = f"{CONFIG}[indexes]\nA = {part}\nB = {part}\nC = {QUOTIENT}"
        exchange.configure(text)
        self.exchange, self.state = exchange, exchange.engine
        self.clock = SimpleNamespace(now=lambda: exchange.time)
        self.fed = parse_config(text).indexes
        self.restart()

    def restart(self):
        self.derived = Derived("C", self.fed)

    async def execute(self, command):
        self.exchange.apply(command)

    async def price_after(self, name, price):
        self.exchange.apply(SetIndexPrice(name, price * ONE, self.exchange.time))
        await self.derived.review(self)
        return self.state.indexes["C"].fresh_price(self.exchange.time) * 100 // ONE


async def test_a_quotient_of_polled_parts_never_mixes_two_polls(exchange):
    index = Following(exchange, '{ prec = 2, sources = [{ url = "http://127.0.0.1/" }] }')
    assert [await index.price_after("A", 100), await index.price_after("B", 200)] == [0, 50]
    exchange.wait(5)

    assert [await index.price_after("A", 90), await index.price_after("B", 150)] == [50, 60]


async def test_a_quotient_is_stale_while_a_part_is_held_back(exchange):
    index = Following(exchange, '{ prec = 2, jump_max = "0.1" }')
    await index.price_after("A", 100)
    await index.price_after("B", 200)
    exchange.wait(5)

    assert [await index.price_after("A", each) for each in (900, 100, 102)] == [0, 50, 51]
    assert await index.price_after("A", 900) == 0
    index.restart()
    assert await index.price_after("A", 102) == 51
