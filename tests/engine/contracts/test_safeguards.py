"""What keeps a contract from being drained."""

import pytest

from tapebook.engine.commands import PassTime, SetIndex, SetRules
from tapebook.engine.contracts.records import CANCELLED, FAILED, HOLDING, PENDING, SETTLED, SHORT
from tapebook.engine.engine import next_due
from tapebook.engine.refusals import Refusal
from tests.engine.contracts.desk import Desk, shown
from tests.support.exchange import Balance


@pytest.fixture
def desk():
    desk = Desk("next_price = true\nhouse_user = 1")
    desk.user(USDT="1000")
    return desk


@pytest.fixture
def user(desk):
    return desk.user(USDT="101")


def held(desk, user):
    position = desk.open(user)
    desk.tick("100")
    return position


def test_a_position_opens_at_the_next_value_and_cannot_be_taken_back(desk, user):
    position = desk.open(user)
    assert (position.status, user.balance("USDT")) == (PENDING, Balance("0", "101"))
    assert desk.call("asset.query", 1, 0, "USDT")["USDT"]["frozen"] == "500"
    assert desk.cancel(position) is Refusal.POSITION_NOT_FOUND

    desk.tick("125")

    assert (position.status, *shown(position, "strike_price", "size")) == (HOLDING, "125", "8")
    assert user.balance("USDT") == Balance("0", "100")


def test_a_value_that_was_read_before_the_call_is_not_the_next(desk, user):
    position, called_at = desk.open(user), desk.time
    desk.wait(2)

    desk.tick("101", read_at=called_at)
    assert position.status == PENDING
    desk.tick("102", read_at=called_at + 1)
    assert shown(position, "strike_price") == ("102",)


def test_with_no_value_in_time_a_new_position_is_dropped_and_a_settle_waits(desk, user):
    old, other = held(desk, user), desk.user(USDT="101")
    desk.settle(old)
    new = desk.open(other)
    assert next_due(desk.engine) == desk.time + 60_000_001

    desk.wait(61)
    desk.apply(PassTime())
    assert (new.status, old.status, other.balance("USDT")) == (FAILED, HOLDING, Balance("101"))
    desk.tick("99")
    assert (old.status, *shown(old, "profit")) == (SETTLED, "-10")


@pytest.mark.parametrize("at", ["100", "95"])
def test_a_pending_price_counts_from_the_value_after_the_next(desk, user, at):
    position = desk.open(user, at=at)
    desk.tick("94")
    assert position.status == PENDING

    desk.tick("93")

    assert shown(position, "strike_price") == ("93",)


@pytest.mark.parametrize(("price", "status"), [("95", HOLDING), ("96", CANCELLED)])
def test_a_cancel_does_not_dodge_the_next_value(desk, user, price, status):
    position = desk.open(user, at="95")
    desk.tick("100")

    assert desk.cancel(position).status == PENDING
    desk.tick(price)
    desk.tick(price)

    assert position.status == status


def test_the_next_value_meets_the_limits_as_they_were(desk, user):
    widened, narrowed = held(desk, user), held(desk, desk.user(USDT="101"))
    desk.limit(narrowed, stop_loss="99")
    desk.tick("98")
    assert narrowed.status == HOLDING

    desk.limit(widened, stop_loss="50")
    desk.tick("90.5")

    assert (widened.status, narrowed.status) == (SETTLED, SETTLED)


@pytest.mark.parametrize(
    ("direction", "prices"), [(0, ("101", "9.90099", "99")), (SHORT, ("99", "10.10101", "101"))]
)
def test_the_spread_is_paid_on_opening_and_on_closing(direction, prices):
    desk = Desk('spread = "0.01"')
    position = desk.open(desk.user(USDT="101"), direction=direction)

    desk.settle(position)

    assert shown(position, "strike_price", "size", "settlement_price") == prices


def test_a_limit_is_reached_by_the_index_itself():
    desk = Desk('spread = "0.01"')
    position = desk.open(desk.user(USDT="101"))
    desk.limit(position, target_profit="110")

    desk.tick("110")

    assert shown(position, "settlement_price") == ("108.9",)


def test_leverage_margin_and_the_number_of_positions_are_bounded():
    desk = Desk('leverage_max = 10\nmin_amount = "5"\npositions_max = 2')
    user = desk.user(USDT="999")

    assert desk.open(user, leverage=11) is Refusal.LEVERAGE_TOO_HIGH
    assert desk.open(user, amount="4.99") is Refusal.AMOUNT_TOO_SMALL
    assert [desk.open(user, amount="5", at=at).status for at in ("0", "9")] == [HOLDING, PENDING]
    assert desk.open(user) is Refusal.TOO_MANY_ORDERS


@pytest.mark.parametrize(
    ("values", "index"),
    [
        (["105"], "105"),
        (["50"], None),
        (["50", "101"], "101"),
        (["50", "60"], "60"),
        (["50", "200"], None),
    ],
)
def test_a_value_that_jumps_is_held_back_until_another_agrees(values, index):
    desk = Desk()
    desk.apply(SetIndex("BTCUSDT", 8, 60, "0.05"))
    user = desk.user(USDT="999")
    position = desk.open(user)

    for value in values:
        desk.tick(value)

    assert desk.call("index.query", "BTCUSDT")["index"] == (index or "100")
    assert (desk.open(user) is Refusal.STALE_INDEX) == (index is None)
    assert (position.status == SETTLED) == (index == "60")


def test_an_operator_can_halt_a_contract_and_close_all_of_it(desk, user):
    position, other = held(desk, user), desk.user(USDT="999")
    desk.tick("101")
    waiting = [desk.open(other, at=at) for at in ("0", "50")]

    assert desk.call("contract.halt", "btcusdt") == "success"
    assert desk.open(other) is Refusal.MARKET_NOT_OPEN
    assert desk.call("contract.close_all", "btcusdt") == "success"

    assert [each.status for each in (position, *waiting)] == [SETTLED, CANCELLED, CANCELLED]
    assert (user.balance("USDT"), other.balance("USDT")) == (Balance("110"), Balance("999"))
    desk.call("contract.resume", "btcusdt")
    assert desk.open(other).status == PENDING


@pytest.mark.parametrize(
    ("rules", "limits"), [(2, ("0.0000091", "0.000015")), (1, ("0.00001", "0.000015"))]
)
def test_a_tiny_price_keeps_three_digits_of_its_limits_distance(rules, limits):
    desk = Desk()
    desk.apply(SetRules(rules))
    desk.tick("0.00001")

    assert shown(desk.open(desk.user(USDT="101")), "stop_loss", "target_profit") == limits


def test_tying_up_the_balance_does_not_call_off_a_pending_position(desk, user):
    position = desk.open(user, at="100")
    desk.tick("100")
    user.buy("1", "1")

    desk.tick("100")

    assert (position.status, *shown(position, "margin", "charge")) == (HOLDING, "99", "1")


def test_a_later_change_of_limits_does_not_put_off_an_earlier_one(desk, user):
    position = held(desk, user)
    desk.limit(position, stop_loss="99")
    desk.wait(1)
    read_at = desk.time
    desk.wait(1)
    desk.limit(position, target_profit="140")

    desk.tick("100", read_at)
    assert shown(position, "stop_loss", "target_profit") == ("99", "150")
    desk.tick("95")
    assert position.status == SETTLED
