import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tapebook.engine.commands import CreateKey, PassTime, Signed
from tapebook.engine.importing import records as r
from tapebook.engine.refusals import Refusal
from tapebook.replay.reconciliation import reconcile
from tapebook.snapshots.dump import chunks, digest
from tapebook.snapshots.load import load_engine
from tests.support.carrying import (
    ASK_ROW,
    BALANCES,
    BEGIN,
    BID_ROW,
    COIN,
    DEAL_ROW,
    DEPOSIT_ROW,
    IMPORT,
    LOTS,
    TAKER_ROW,
    THEN,
    TICKS,
    imported,
)
from tests.support.exchange import Balance, Exchange, User
from tests.support.views import viewed_exchange


def holdings(engine):
    """The state, but for the counters that any command moves."""
    return list(chunks(engine))[1:], engine.last_order_id, engine.last_deal_id


def test_an_open_order_keeps_its_id_its_place_and_its_fills(exchange):
    imported(exchange)
    seller, buyer = User(exchange, 1), User(exchange, 2)
    assert seller.balance("BTC") == Balance(available="1", frozen="1.5")
    assert seller.sell("1", at="100")["id"] == 13

    buyer.buy("1", at="100")

    first = exchange.call("order.pending_detail", "BTCUSDT", 7)
    assert (first["left"], first["deal_stock"], first["deal_fee"]) == ("0.5", "1.5", "0.15")
    assert exchange.engine.last_deal_id == 42


def test_a_deposit_that_the_old_server_took_is_a_repeat(exchange):
    imported(exchange)

    assert exchange.call("asset.update", 1, 0, "BTC", "deposit", 5, "3") == Refusal.REPEAT_UPDATE
    assert exchange.call("asset.update", 1, 0, "BTC", "deposit", 6, "3") == "success"


def test_opening_balances_are_their_own_column(exchange):
    imported(exchange).user(BTC="1")

    row = reconcile(exchange.engine)[0]

    shown = [row[name] for name in ("opening", "deposits", "users", "difference")]
    assert shown == ["2.5", "1", "3.5", "0"]


def test_a_band_lies_around_the_carried_last_price(exchange):
    exchange.guard(price_band="0.1")

    assert User(imported(exchange), 2).buy("1", at="120") == Refusal.OUT_OF_BAND


@pytest.mark.parametrize("command", IMPORT, ids=lambda each: type(each).__name__)
def test_nothing_is_imported_into_an_exchange_that_has_held_money(command):
    emptied = Exchange()
    emptied.call("asset.update", emptied.user(BTC="1").id, 0, "BTC", "withdraw", 1, "-1")

    for exchange in (emptied, imported()):
        assert exchange.apply(BEGIN) == Refusal.NOT_IMPORTING
        assert exchange.apply(command) == Refusal.NOT_IMPORTING


def test_any_other_command_ends_an_import(exchange):
    exchange.apply(BEGIN)
    exchange.apply(PassTime())

    assert exchange.apply(BALANCES) == Refusal.NOT_IMPORTING


def test_no_key_can_import(exchange):
    exchange.apply(CreateKey(1, "key", b"", ("trade",), ""))
    exchange.apply(BEGIN)

    assert exchange.apply(Signed("key", BALANCES)) == Refusal.NOT_PERMITTED


@pytest.mark.parametrize(
    "command",
    [
        r.CarryBalances((r.BalanceRow(3, "BTC", 1), r.BalanceRow(3, "NOWHERE", 1))),
        r.CarryBalances((r.BalanceRow(3, "BTC", -1),)),
        r.CarryBalances((r.BalanceRow(3, "BTC", 1),) * (r.ROWS_MAX + 1)),
        r.CarryOpenOrders((BID_ROW, ASK_ROW)),
        r.CarryOpenOrders((ASK_ROW, BID_ROW._replace(price=100 * TICKS))),
        r.CarryOpenOrders((ASK_ROW, ASK_ROW._replace(id=8))),
        r.CarryOpenOrders((ASK_ROW._replace(deal_stock=2 * LOTS),)),
        r.CarryOpenOrders((TAKER_ROW,)),
        r.CarryDeals((DEAL_ROW, DEAL_ROW._replace(ask_user=-1))),
        r.CarryChanges((DEPOSIT_ROW._replace(business="x" * 31),)),
        r.EndImport(1, 1, (("NOWHERE", 1),)),
    ],
)
def test_a_command_with_a_bad_row_takes_none_of_its_rows(exchange, command):
    exchange.apply(BEGIN)
    exchange.apply(BALANCES)
    before, events = holdings(exchange.engine), len(exchange.events)

    assert exchange.apply(command) == Refusal.INVALID_VALUE
    assert (holdings(exchange.engine), len(exchange.events)) == (before, events)


def bent(value, data):
    if isinstance(value, tuple):
        parts = [bent(part, data) for part in value]
        return value._make(parts) if hasattr(value, "_make") else tuple(parts)
    if data.draw(st.integers(0, 39)) < 39:
        return value
    others = (
        ["", "ETH", "ETHUSDT"] if isinstance(value, str) else [-1, 0, 1, 2, COIN, 2**63, 10**40]
    )
    return data.draw(st.sampled_from(others))


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(data=st.data())
def test_no_row_raises_or_breaks_an_invariant(data):
    exchange = Exchange()
    for command in IMPORT:
        assert isinstance(exchange.apply(bent(command, data)), Refusal | None)


def test_a_snapshot_from_any_step_of_an_import_goes_on_the_same():
    whole = digest(imported().engine)
    for step in range(len(IMPORT) + 1):
        exchange = Exchange()
        for command in IMPORT[:step]:
            exchange.apply(command)
        engine = load_engine(chunk[4:] for chunk in chunks(exchange.engine))
        for command in IMPORT[step:]:
            engine.apply(command, exchange.time)

        assert digest(engine) == whole


def test_the_views_take_history_with_its_own_times_and_ids(tmp_path):
    with viewed_exchange(tmp_path) as exchange:
        imported(exchange)
        then = THEN // 10**6

        User(exchange, 2).buy("1", at="100")

        deals = exchange.call("market.deals", "BTCUSDT", 10, 0)
        assert [(each["id"], each["time"]) for each in deals] == [(42, exchange.second), (41, then)]
        assert [each["id"] for each in exchange.records("order.deals", 1, 0, 7, 0, 9)] == [42, 41]
        old = exchange.records("asset.history", 1, 0, "BTC", "", 0, then + 1, 0, 9)
        assert [each["detail"] for each in old] == [{"i": 7}, {"tx": "ab", "id": 5}]
        ended = exchange.call("order.finished_detail", 2, 8)
        assert (ended["ftime"], ended["amount"], ended["left"]) == (then, "50", "0")
        [candle] = exchange.call("market.kline", "BTCUSDT", then, then + 1, 60)
        assert candle[1:7] == ["100", "100", "100", "100", "0.5", "50"]
