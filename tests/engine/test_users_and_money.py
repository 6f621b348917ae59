"""Withdrawals, the house's money, a user's own fees, and suspension."""

import pytest

from tapebook.engine.commands import SetMarket, SetOptions, SetRules
from tapebook.engine.contracts.records import CANCELLED, HOLDING
from tapebook.engine.refusals import Refusal
from tapebook.gateway.api.errors import RpcError
from tapebook.replay.reconciliation import reconcile
from tests.engine.contracts.desk import Desk
from tests.engine.vocabulary import pick, reloaded, set_last
from tests.support.exchange import Balance


@pytest.fixture
def user(exchange):
    return exchange.user(BTC="10", ETH="10", USDT="1000")


def fund(user, method, amount, name="w-1"):
    return user.exchange.call(f"asset.{method}", user.id, 0, "USDT", "withdraw", name, amount)


def books(exchange):
    return reconcile(exchange.engine)[2]


@pytest.mark.parametrize(
    ("first", "second"), [("debit_locked", "unlock"), ("unlock", "debit_locked")]
)
def test_a_withdrawal_is_paid_or_given_back_and_never_both(exchange, user, first, second):
    fund(user, "lock", "100")
    fund(user, "lock", "100", "another")
    exchange.engine = reloaded(exchange.engine)
    assert fund(user, first, "100") == "success"
    exchange.engine = reloaded(exchange.engine)

    assert fund(user, second, "100") is fund(user, first, "100") is Refusal.REPEAT_UPDATE

    is_paid = first == "debit_locked"
    assert user.balance("USDT") == Balance("800" if is_paid else "900", "100")
    assert books(exchange)["withdrawals"] == ("100" if is_paid else "0")


def test_a_debit_needs_its_own_lock_for_its_own_amount(user):
    fund(user, "lock", "100")

    assert fund(user, "debit_locked", "100", "w-2") is Refusal.NO_SUCH_LOCK
    assert fund(user, "debit_locked", "99") is Refusal.NO_SUCH_LOCK
    assert fund(user, "unlock", "1", "w-2") == "success"
    assert fund(user, "debit_locked", "100") is Refusal.BALANCE_NOT_ENOUGH


def test_a_lock_from_before_the_upgrade_can_be_debited(exchange, user):
    exchange.apply(SetRules(1))
    fund(user, "lock", "100", 7)
    exchange.apply(SetRules(2))

    assert fund(user, "debit_locked", "100", 7) == "success"


def test_a_business_id_may_be_text_and_a_plain_number_is_one_id_in_either_form(user):
    distinct = [7, "007", "+7", "7 ", "-0", 0, "0x" + "f" * 126, str(2**63)]

    assert {fund(user, "update", "1", each) for each in distinct} == {"success"}
    assert {fund(user, "update", "1", str(each)) for each in distinct} == {Refusal.REPEAT_UPDATE}
    for unfit in ("", "x" * 129, "é", "a\n", 2**63, 1.5):
        with pytest.raises(RpcError, match="business_id: "):
            fund(user, "update", "1", unfit)


def test_a_space_cannot_make_two_operations_one(exchange, user):
    for business, name in (("c", "a b"), ("b c", "a")):
        assert exchange.call("asset.update", user.id, 0, "BTC", business, name, "1") == "success"


def test_the_house_pays_out_what_it_has_earned_and_no_more(exchange, user):
    user.sell("1", at="100", maker_fee="0.1")
    user.buy("1", at="100")

    assert fund(user, "house_transfer", "10.01") is Refusal.BALANCE_NOT_ENOUGH
    assert fund(user, "house_transfer", "-991") is Refusal.BALANCE_NOT_ENOUGH
    assert fund(user, "house_transfer", "10") == fund(user, "house_transfer", "-3", 2) == "success"
    assert fund(user, "house_transfer", "1") is Refusal.REPEAT_UPDATE

    assert user.balance("USDT") == Balance("997")
    row = books(exchange)
    assert pick(row, "house", "fees", "paid_out", "deposits", "difference") == (
        "3", "10", "7", "1000", "0"
    )  # fmt: skip


def rates(user, symbol="BTC_USDT"):
    return tuple(
        map(str, pick(user.create("SHORT", 1, 999, symbol), "takerFeeRate", "makerFeeRate"))
    )


def test_a_users_own_rates_go_before_their_general_ones_and_those_before_the_markets(
    exchange, user
):
    exchange.call("user.set_fees", user.id, None, "0.0005", "0")
    exchange.call("user.set_fees", user.id, "ETHUSDT", "0.01", "0.02")
    assert (rates(user), rates(user, "ETH_USDT")) == (("0.0005", "0"), ("0.01", "0.02"))
    assert rates(exchange.user(BTC="1")) == ("0.002", "0.001")

    exchange.call("user.set_fees", user.id, None, None, None)

    assert rates(user) == ("0.002", "0.001")
    assert exchange.call("user.query", user.id) == {
        "suspended": False,
        "fees": [{"market": "ETHUSDT", "taker": "0.01", "maker": "0.02"}],
        "cancel_at": None,
    }


def test_a_rate_that_a_market_cannot_hold_is_refused(exchange, user):
    exchange.apply(SetMarket("COARSE", "ETH", "BTC", 2, 2, 2))

    assert exchange.call("user.set_fees", 1, "BTCUSDT", "0.00075", "0") is Refusal.RATE_TOO_FINE
    assert exchange.call("user.set_fees", 1, None, "0.001", "0") is Refusal.RATE_TOO_FINE
    exchange.call("user.set_fees", 1, "COARSE", "0.01", "0")
    assert exchange.call("user.set_fees", 1, None, "0.001", "0") == "success"
    assert exchange.call("user.set_fees", 1, "COARSE", None, None) is Refusal.RATE_TOO_FINE


def test_a_suspended_user_can_take_nothing_out_and_start_nothing_new():
    desk = Desk()
    user = desk.user(BTC="9", USDT="1000")
    set_last(desk, "100")
    user.sell("1", at="200")
    user.sell("1", stop="50")
    holding, pending = desk.open(user), desk.open(user, at="50")
    fund(user, "lock", "5", "paid")
    fund(user, "lock", "5", "given back")

    assert desk.call("user.suspend", user.id) == "success"

    assert (len(desk.engine.orders), desk.engine.stops) == (0, {})
    assert (holding.status, pending.status) == (HOLDING, CANCELLED)
    assert {
        *(user.sell("99", at="200"), user.sell("1", stop="50"), user.create("LONG", 1, 1)),
        *(desk.open(user), fund(user, "lock", "1e9"), fund(user, "update", "-1")),
        desk.call("asset.transfer", user.id, 0, 2, 0, "USDT", "gift", 1, "1"),
    } == {Refusal.USER_SUSPENDED}
    assert fund(user, "lock", "5", "paid") is Refusal.REPEAT_UPDATE
    assert {
        *(fund(user, "update", "1"), fund(user, "house_transfer", "-1")),
        *(fund(user, "debit_locked", "5", "paid"), fund(user, "unlock", "5", "given back")),
    } == {"success"}
    assert desk.settle(holding) is holding and desk.call("user.query", user.id)["suspended"]
    desk.call("user.resume", user.id)
    assert user.sell("1", at="200")["left"] == "1"


@pytest.mark.parametrize(
    ("rules", "discount", "fee"), [(2, "1", "1"), (2, "0", "0"), (1, "1", "0")]
)
def test_a_fee_that_would_cut_to_nothing_is_paid_the_ordinary_way(
    exchange, user, rules, discount, fee
):
    exchange.apply(SetRules(rules))
    set_last(exchange, "1e20", "ETHUSDT")
    user.buy("1", at="100")

    sale = user.sell("1", taker_fee="0.01", fee_asset="ETH", discount=discount)

    assert pick(sale, "deal_fee", "asset_fee") == (fee, "0")


def test_beyond_client_ids_max_a_users_oldest_ended_id_is_forgotten(exchange, user):
    exchange.apply(SetOptions(client_ids_max=2))
    resting = user.create("LONG", 1, 1, clientOrderId="resting")
    ended = [user.create("LONG", 1, 1, clientOrderId=n, immediateOrCancel=True) for n in "abc"]

    again = [user.create("LONG", 1, 1, clientOrderId=n, immediateOrCancel=True) for n in "cba"]

    assert [each in ended for each in again] == [True, True, False]
    assert user.create("LONG", 1, 1, clientOrderId="resting") == resting
