"""The feeds on a real engine, with the views and the clock in the test's hands."""

import json

import pytest
import trio
from trio.testing import wait_all_tasks_blocked

from tapebook.engine.commands import (
    AppendMargin,
    OpenPosition,
    SetIndexPrice,
    SettlePosition,
)
from tapebook.engine.terms import INDEX_PREC
from tapebook.gateway.api.errors import unavailable
from tapebook.gateway.api.methods import Source
from tapebook.gateway.api.websocket.feeds.history import today_json
from tapebook.gateway.api.websocket.feeds.hub import MERGE_SECONDS_MIN, Hub
from tapebook.gateway.config.websocket import WebSocketSettings
from tests.support.exchange import Exchange
from tests.support.server import CONFIG

HOUSE_USER = 1
CONTRACT = f"""
[indexes.BTCUSDT]
prec = 2
[contracts.btcusdt]
index = "BTCUSDT"
asset = "USDT"
house_user = {HOUSE_USER}
"""


class Follower:
    def __init__(self):
        self.exchange = Exchange(CONFIG + CONTRACT)
        self.state = self.exchange.engine
        self.listener, self.after_round = None, []
        self.are_views_up = True
        self.calls = 0

    def after_pushes(self, job):
        job()

    def hurry(self):
        pass

    async def sync(self):
        pass

    def source(self):
        return Source(self.state, self.state.time)

    async def call(self, method, market, limit, last_id):
        self.calls += 1
        if not self.are_views_up:
            raise unavailable("the views are being rebuilt")
        return [{"id": deal} for deal in range(self.state.last_deal_id, last_id, -1)][:limit]

    def round(self, work):
        self.exchange.events.clear()
        outcome = work()
        if self.listener:
            self.listener(None, outcome, self.exchange.events)
        for hook in self.after_round:
            hook()
        return outcome

    def print_deals(self, count):
        call = self.exchange.call
        self.round(lambda: [call("market.self_deal", "BTCUSDT", 1, 1, 1) for _ in range(count)])


class Member:
    def __init__(self):
        self._pushes = []

    def send(self, frame, is_urgent=False):
        self._pushes.append(json.loads(frame[frame.index(b'{"method"') :])["params"])

    async def pushes(self):
        await trio.sleep(5)  # of the mock clock
        pushes, self._pushes = self._pushes, []
        return pushes

    async def deal_ids(self):
        return [[deal["id"] for deal in reversed(deals)] for _, deals in await self.pushes()]


@pytest.fixture
def follower():
    return Follower()


@pytest.fixture
def hub(follower, nursery):
    return Hub(follower, WebSocketSettings(), nursery)


def ids(first, last):
    return list(range(first, last + 1))


async def test_no_events_are_made_while_no_one_needs_them(hub, follower):
    member = Member()
    assert follower.listener is None

    hub.subscribe(member, "price", [], None)
    assert follower.listener and follower.is_eager

    hub.forget(member)
    assert follower.listener is None and not follower.is_eager


async def test_deals_made_while_the_views_are_down_follow_the_last_hundred(
    hub, follower, autojump_clock
):
    follower.print_deals(150)
    follower.are_views_up = False
    early, late = Member(), Member()
    hub.subscribe(early, "deals", ["BTCUSDT"], None)
    follower.print_deals(30)
    hub.subscribe(late, "deals", ["BTCUSDT"], None)
    follower.print_deals(5)
    assert await early.deal_ids() == []

    follower.are_views_up = True

    assert await early.deal_ids() == [ids(51, 150), ids(151, 185)]
    assert await late.deal_ids() == [ids(81, 180), ids(181, 185)]


async def test_a_hundred_new_deals_do_without_the_views(hub, follower, autojump_clock):
    follower.print_deals(7)
    follower.are_views_up = False
    member = Member()
    hub.subscribe(member, "deals", ["BTCUSDT"], None)

    follower.print_deals(1200)

    assert await member.deal_ids() == [ids(8, 107), ids(108, 1107), ids(1108, 1207)]
    follower.are_views_up, calls = True, follower.calls
    assert await member.deal_ids() == [] and follower.calls == calls


async def test_one_who_joins_between_two_pushes_gets_no_deal_twice(hub, follower, autojump_clock):
    first, second = Member(), Member()
    hub.subscribe(first, "deals", ["BTCUSDT"], None)
    follower.print_deals(2)
    hub.subscribe(second, "deals", ["BTCUSDT"], None)
    follower.print_deals(1)

    assert await first.deal_ids() == [[], [1, 2, 3]]
    assert await second.deal_ids() == [[1, 2], [3]]


async def test_a_position_pushes_its_users_balance_and_its_counterpartys(
    hub, follower, autojump_clock
):
    exchange, house, trader = follower.exchange, Member(), Member()
    assert exchange.user(USDT="1000").id == HOUSE_USER
    user, unit = exchange.user(USDT="200").id, 10**16
    exchange.apply(SetIndexPrice("BTCUSDT", 100 * 10**INDEX_PREC))
    hub.subscribe(house, "asset", [], HOUSE_USER)
    hub.subscribe(trader, "asset", [], user)

    async def pushed(member):
        [[balances]] = await member.pushes()
        return tuple(balances["USDT"].values())

    position = follower.round(
        lambda: exchange.apply(OpenPosition(user, "btcusdt", 0, 10, 100 * unit))
    )
    assert (await pushed(trader), await pushed(house)) == (("99", "100"), ("500", "500"))
    follower.round(lambda: exchange.apply(AppendMargin(user, position.code, 9 * unit)))
    assert (await pushed(trader), await pushed(house)) == (("90", "109"), ("500", "500"))
    follower.round(lambda: exchange.apply(SettlePosition(user, position.code)))
    assert (await pushed(trader), await pushed(house)) == (("199", "0"), ("1000", "0"))


@pytest.mark.parametrize(("span", "volume"), [("day", "1"), ("24h", "5")])
async def test_todays_volume_has_the_span_that_is_set(span, volume):
    async def ask(method, *params, dialect="main"):
        value = "1" if method == "market.status_today" else "5"
        return dict.fromkeys(("open", "volume", "deal"), value)

    today = await today_json(ask, "BTCUSDT", WebSocketSettings(today_volume=span))

    assert today == {"open": "1", "volume": volume, "deal": volume}


async def test_a_deal_does_not_wait_for_a_slow_fan_out_to_end(hub, follower, mock_clock):
    async def after(seconds):
        mock_clock.jump(seconds)
        await wait_all_tasks_blocked()
        return len(member._pushes)

    member, follower.after_pushes = Member(), lambda job: None
    hub.subscribe(member, "deals", ["BTCUSDT"], None)
    follower.print_deals(1)
    sent = await after(0)

    follower.print_deals(1)

    assert await after(MERGE_SECONDS_MIN / 2) == sent
    assert await after(MERGE_SECONDS_MIN) == sent + 1
