import itertools
import random
from decimal import Decimal

import pytest

from tapebook.engine.commands import OpenPosition, SetIndexPrice
from tapebook.engine.events import FINISHED, BalanceChanged, Deal, OrderChanged
from tapebook.engine.money import format_decimal
from tapebook.engine.terms import IMMEDIATE_OR_CANCEL
from tapebook.gateway.api.errors import RpcError
from tapebook.replay.views.rows import Period, Window
from tapebook.replay.views.streams import Owner, Page
from tests.support.server import CONFIG
from tests.support.views import RICH, viewed_exchange

ALL = (0, 0, 0, 1000)


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    """Seeded trading, in which user 1 receives the fees. `timed` has each event and its second."""
    chance = random.Random(5)
    with viewed_exchange(tmp_path_factory.mktemp("busy"), "fee_user = 1\n" + CONFIG) as exchange:
        users = [exchange.user(**RICH) for _ in range(3)]
        for user, (asset, amount) in itertools.product(users, RICH.items()):
            exchange.call("asset.update", user.id, 1, asset, "deposit", 0, amount)
        exchange.trade(users[0], users[1], "1", "100", market="ETHUSDT")
        exchange.start = exchange.second
        exchange.timed = [(exchange.second, event) for event in exchange.events]
        for step in range(1200):
            exchange.go_to(exchange.second + chance.choice([0, 0, 1]))
            user, account, seen = chance.choice(users), chance.choice([0, 1]), len(exchange.events)
            market = chance.choice(["BTCUSDT", "ETHUSDT"])
            if chance.random() < 0.1:
                business = chance.choice(["deposit", "gift", "trade"])
                exchange.call("asset.update", user.id, account, "BTC", business, step, "0.5")
            elif chance.random() < 0.03:
                exchange.call("order.cancel_all", user.id, account, market)
            else:
                user.order(
                    chance.choice([1, 2]), str(chance.randint(1, 9)), str(chance.randint(97, 103)),
                    market=market, account=account, taker_fee="0.002",
                    maker_fee=chance.choice(["0", "0.001"]), option=chance.choice([0, 0, 1, 2, 8]),
                    fee_asset=chance.choice([None, None, "ETH"]),
                )  # fmt: skip
            exchange.timed += [(exchange.second, event) for event in exchange.events[seen:]]
            if chance.random() < 0.02:
                exchange.commit()
        yield exchange


def windows(exchange, chance):
    start = exchange.start + chance.randrange(300)
    times = chance.choice([(0, 0), (start, 0), (0, start), (start, start + 60), (start, start)])
    return *times, chance.choice([0, 0, 7]), chance.choice([0, 5, 1000])


def is_within(second, start, end):
    return start <= second and (not end or second < end)


def owners():
    return itertools.product([1, 2], [-1, 0, 1], [None, "BTCUSDT", "ETHUSDT"], [0, 1, 2])


def is_of(owner, trader, side):
    user, account, market, wanted_side = owner
    return (
        trader.user == user
        and account in (-1, trader.account)
        and market in (None, trader.market.name)
        and wanted_side in (0, side)
    )


def test_every_filter_of_finished_orders_agrees_with_the_events(busy):
    chance = random.Random(1)
    ended = [e.order for _, e in busy.timed if isinstance(e, OrderChanged) and e.kind == FINISHED]
    assert any(order.deal_stock == 0 for order in ended)

    for owner in owners():
        start, end, offset, limit = window = windows(busy, chance)
        ids = [
            order.id
            for order in sorted(ended, key=lambda order: -order.id)
            if order.deal_stock and is_of(owner, order.trader, order.side)
            if is_within(order.ctime // 10**6, start, end)
        ]

        records = busy.records("order.finished", *owner, *window)

        assert [order["id"] for order in records] == ids[offset : offset + limit]
        user, account, market, side = owner
        if account == 0:  # the only one that the WebSocket API shows, and it alone has a total
            window = (start, end, offset, min(limit, 100))
            page = busy.call("order.history", user, market, *window, side, dialect="websocket")
            assert page["total"] == len(ids)
            assert page["records"] == records[:100]


def fills_of(exchange):
    deals = [(second, event) for second, event in exchange.timed if isinstance(event, Deal)]
    for second, deal in reversed(deals):
        for fill in sorted([deal.taker, deal.maker], key=lambda fill: -fill.side):
            fee = format_decimal(fill.fee, 16)
            yield second, fill, (deal.id, fill.order_id, 1 + (fill is deal.taker), fee)


def essence(records):
    return [(each["id"], each["order_id"], each["role"], each["fee"]) for each in records]


def test_every_filter_of_a_users_deals_agrees_with_the_events(busy):
    chance = random.Random(2)
    fills = list(fills_of(busy))

    for owner in owners():
        start, end, offset, limit = window = windows(busy, chance)
        wanted = [
            row
            for second, fill, row in fills
            if is_of(owner, fill.trader, fill.side) and is_within(second, start, end)
        ]

        records = busy.records("market.user_deals", *owner, *window)

        assert essence(records) == wanted[offset : offset + limit]


def test_each_orders_deals_agree_with_the_events(busy):
    by_order = {}
    for _, fill, row in fills_of(busy):
        by_order.setdefault((fill.trader.user, fill.trader.account, fill.order_id), []).append(row)

    for (user, account, order), rows in by_order.items():
        assert essence(busy.records("order.deals", user, -1, order, 0, 100)) == rows
        assert essence(busy.records("order.deals", user, account, order, 1, 2)) == rows[1:3]
        assert busy.records("order.deals", user + 1, -1, order, 0, 100) == []
        assert busy.records("order.deals", user, 1 - account, order, 0, 100) == []


def test_every_filter_of_balance_history_agrees_with_the_events(busy):
    chance = random.Random(3)
    changes = [(second, e) for second, e in busy.timed if isinstance(e, BalanceChanged)]
    businesses = ["", "trade", "gift", "deposit, gift,gift", "other"]

    for user, account, asset, business in itertools.product(
        [1, 2], [0, 1], ["BTC", "ETH", "USDT"], businesses
    ):
        start, end, offset, limit = window = windows(busy, chance)
        wanted = [
            (second, e.business, format_decimal(e.change, 16), format_decimal(e.total, 16))
            for second, e in reversed(changes)
            if (e.user, e.account, e.asset.name) == (user, account, asset)
            if (not business or e.business in business) and is_within(second, start, end)
        ]

        records = busy.records("asset.history", user, account, asset, business, *window)

        rows = [(r["time"], r["business"], r["change"], r["balance"]) for r in records]
        assert rows == wanted[offset : offset + limit]


def test_the_changes_of_all_assets_add_up_to_each_balance(busy):
    pages = [busy.records("asset.history", 1, 0, "", "", 0, 0, n * 1000, 1000) for n in range(4)]
    assert pages[-1] == []
    totals = dict.fromkeys(RICH, 0)

    for row in reversed(list(itertools.chain(*pages))):
        totals[row["asset"]] += Decimal(row["change"])
        assert Decimal(row["balance"]) == totals[row["asset"]]


def test_a_finished_order_is_its_last_reply_with_the_time_of_its_end(exchange):
    seller, buyer = exchange.user(**RICH), exchange.user(**RICH)
    rested = seller.sell("3", at="100", maker_fee="0.001", fee_asset="USDT", client_id="a-1")
    bought = buyer.buy("150", taker_fee="0.002")
    assert exchange.call("order.finished_detail", seller.id, rested["id"]) is None
    began = exchange.second

    exchange.go_to(began + 5)
    cancelled = seller.cancel(rested)

    detail = exchange.call("order.finished_detail", seller.id, rested["id"])
    assert detail == cancelled | {"ftime": began + 5}
    assert exchange.call("order.finished_detail", buyer.id, bought["id"]) == bought | {
        "ftime": began
    }
    assert exchange.call("order.finished_detail", buyer.id, rested["id"]) is None
    assert exchange.call("order.finished_detail", buyer.id, -1) is None


def test_an_order_keeps_all_of_its_many_fills(exchange):
    seller, buyer = exchange.user(**RICH), exchange.user(**RICH)
    for _ in range(300):
        seller.sell("1", at="100")

    order = buyer.buy("400", at="100", option=IMMEDIATE_OR_CANCEL)

    fills = exchange.records("order.deals", buyer.id, 0, order["id"], 0, 1000)
    assert [fill["id"] for fill in fills] == list(range(300, 0, -1))


def test_the_classic_dialect_sees_only_account_0(exchange):
    user = exchange.user()
    for asset, amount in RICH.items():
        exchange.call("asset.update", user.id, 1, asset, "deposit", 0, amount)
    exchange.trade(user, user, "1", "100", account=1)

    assert exchange.call("order.finished_detail", user.id, 1)["account"] == 1
    assert exchange.call("order.finished_detail", 1, dialect="classic") is None
    assert exchange.call("order.deals", 1, 0, 10, dialect="classic")["records"] == []


def test_fired_stops_show_whether_they_were_placed_and_cancelled_ones_do_not_show(exchange):
    rich, poor = exchange.user(**RICH), exchange.user(BTC="1")
    exchange.trade(rich, rich, "1", "100")
    placed, refused, cancelled = (poor.sell("1", at="200", stop="110") for _ in range(3))
    exchange.call("order.cancel_stop", poor.id, "BTCUSDT", cancelled["id"])

    exchange.go_to(exchange.second + 9)
    exchange.trade(rich, rich, "1", "110")

    page = exchange.call("order.finished_stop", poor.id, -1, "BTCUSDT", 0, *ALL)
    assert page["total"] == 2
    assert page["records"] == [
        refused | {"status": 2, "order_id": 0, "ftime": exchange.second},
        placed | {"status": 1, "order_id": 8, "ftime": exchange.second},
    ]
    assert exchange.records("order.finished_stop", poor.id, -1, "BTCUSDT", 2, *ALL) == []
    assert (
        exchange.records("order.finished_stop", poor.id, 0, None, 0, exchange.second, 0, 0, 9) == []
    )


def test_a_self_deal_is_in_deals_and_klines_but_in_no_ones_history_or_rank(exchange):
    seller, buyer = exchange.user(**RICH), exchange.user(**RICH)
    exchange.trade(seller, buyer, "1", "100")
    exchange.call("market.self_deal", "BTCUSDT", "5", "101", 1)
    now = exchange.second

    real = {"id": 1, "time": now, "type": "buy", "price": "100", "amount": "1"}
    printed = {"id": 2, "time": now, "type": "sell", "price": "101", "amount": "5"}
    assert exchange.call("market.deals", "BTCUSDT", 10, 0) == [printed, real]
    assert exchange.call("market.deals", "BTCUSDT", 10, 1) == [printed]
    assert exchange.call("market.deals", "BTCUSDT", 10, 2**63 - 1) == []
    parties = {"ask_user_id": seller.id, "bid_user_id": buyer.id}
    assert exchange.call("market.deals_ext", "BTCUSDT", 10, 0) == [real | parties]
    assert exchange.call("market.status", "BTCUSDT", 60)["volume"] == "6"
    assert exchange.call("trade.net_rank", ["BTCUSDT"], now, now)["total_amount"] == "1"


def test_an_update_keeps_its_text_its_digits_and_its_id(exchange):
    user, business, amount = 2**63 - 1, 'a,b "é"\n', "9" * 30 + ".0000000000000001"
    exchange.call("asset.update", user, 0, "BTC", business, -5, amount, {"id": 1, "n": 10**40})
    exchange.call("asset.lock", user, 0, "BTC", "hold", 1, "1")

    (row,) = exchange.records("asset.history", user, 0, "", "", *ALL)

    assert (row["business"], row["change"], row["balance"]) == (business, amount, amount)
    assert row["detail"] == {"id": -5, "n": 10**40}
    assert exchange.records("asset.history", user, 0, "", business, *ALL) == [row]
    assert exchange.records("asset.history", user, 0, "", "é" * 500, *ALL) == []
    assert exchange.records("asset.history", user, 0, "", "", 2**63 - 1, 0, 0, 9) == []


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (("asset.history", 1, 0, "", "", 0, 0, 100_001, 1), "offset"),
        (("asset.history", 1, 0, "", "", 0, 0, 0, 1001), "limit"),
        (("asset.history", 1, 0, "NOPE", "", 0, 0, 0, 1), "asset"),
        (("order.finished", 1, 0, "BTCUSDT", 0, 20, 10, 0, 1), "start_time"),
        (("market.deals_ext", "BTCUSDT", 10_001, 0), "limit"),
    ],
)
def test_a_bad_parameter_is_named(exchange, call, cause):
    with pytest.raises(RpcError, match=f"invalid argument: {cause}:"):
        exchange.call(*call)


def test_a_contracts_charge_is_in_the_balance_history(exchange):
    contract = '[indexes.X]\nprec = 2\n[contracts.x]\nindex = "X"\nasset = "USDT"'
    exchange.configure(CONFIG + contract)
    user = exchange.user(USDT="1000")
    exchange.apply(SetIndexPrice("X", 100 * 10**18))

    exchange.apply(OpenPosition(user.id, "x", 0, 10, 100 * 10**16))

    rows = exchange.records("asset.history", user.id, 0, "", "", *ALL)
    assert [(row["change"], row["balance"]) for row in rows] == [("-1", "999"), ("1000", "1000")]


def test_deals_can_be_read_forward_from_an_id(busy):
    deals, owner = busy.views.deals, Owner(2, 0, "BTCUSDT")
    period = Period((busy.start + 50) * 10**6, (busy.start + 300) * 10**6)
    fills = deals.of_owner(owner, period, Page(0, 1000))[::-1]
    after = fills[3].deal.id

    assert deals.along_owner(owner, Window(1000, True, 0, period)) == fills
    later = [fill for fill in fills if fill.deal.id > after]
    assert deals.along_owner(owner, Window(5, True, after + 1, period)) == later[:5]
    of_market = deals.of_market("BTCUSDT", 10_000, after)[::-1]
    assert deals.along_market("BTCUSDT", Window(150, True, after + 1)) == of_market[:150]
