import pytest

from tapebook.engine.commands import LockBalance, Transfer, UpdateBalance
from tapebook.engine.refusals import Refusal
from tapebook.gateway.api.errors import RpcError
from tests.engine.vocabulary import holdings, pick, reloaded
from tests.support.exchange import Balance

HOUR = 3_600 * 10**6


def change(user, business_id, amount, method="update", account=0, asset="USDT", business="ops"):
    params = (user.id, account, asset, business, business_id, amount)
    return user.exchange.call(f"asset.{method}", *params)


def transfer(sender, receiver, business_id, amount, to_account=0):
    params = (sender.id, 0, receiver.id, to_account, "USDT", "ops", business_id, amount)
    return sender.exchange.call("asset.transfer", *params)


def test_a_deposit_succeeds_once_for_ever(exchange):
    user = exchange.user()
    change(user, 7, "100")
    exchange.engine = reloaded(exchange.engine)

    assert change(user, 7, "100") is Refusal.REPEAT_UPDATE
    exchange.time += 25 * HOUR
    assert change(user, 7, "5") is Refusal.REPEAT_UPDATE
    assert user.balance("USDT") == Balance("100")


def test_a_failed_withdrawal_may_be_tried_again(exchange):
    user = exchange.user(USDT="100")

    assert change(user, 1, "-30") == "success"
    assert change(user, 2, "-80") is Refusal.BALANCE_NOT_ENOUGH
    assert user.balance("USDT") == Balance("70")
    assert change(user, 2, "-10") == "success"
    assert user.balance("USDT") == Balance("60")


def test_a_repeat_is_found_before_a_shortfall(exchange):
    user = exchange.user(USDT="100")
    change(user, 1, "-100")

    assert change(user, 1, "-100") is Refusal.REPEAT_UPDATE


def test_each_part_of_the_record_and_each_operation_makes_an_id_new(exchange):
    user, other = exchange.user(), exchange.user()

    outcomes = [
        change(user, 1, "10"),
        change(other, 1, "10"),
        change(user, -1, "0"),
        change(user, 1, "10", account=1),
        change(user, 1, "10", asset="BTC"),
        change(user, 1, "10", business="ops "),
        change(user, 1, "2", "lock"),
        change(user, 1, "1", "unlock"),
        transfer(user, other, 1, "1"),
        transfer(other, user, 1, "1"),
    ]

    assert outcomes == ["success"] * 10
    repeats = [change(user, 1, "1", "lock"), change(user, 1, "1", "unlock")]
    assert [*repeats, transfer(user, other, 1, "1", 1)] == [Refusal.REPEAT_UPDATE] * 3


def test_what_is_locked_or_frozen_cannot_be_spent(exchange):
    user = exchange.user(USDT="100")
    change(user, 1, "60", "lock")
    user.buy("1", at="30")

    refused = [
        user.buy("1", at="11"),
        change(user, 2, "-11"),
        change(user, 2, "11", "lock"),
        change(user, 2, "61", "unlock"),
        transfer(user, exchange.user(), 2, "11"),
    ]

    assert refused == [Refusal.BALANCE_NOT_ENOUGH] * 5
    assert change(user, 2, "60", "unlock") == "success"
    assert user.balance("USDT") == Balance("70", "30")


@pytest.mark.parametrize("twin", ["", "_intime"])
def test_each_query_shows_the_locked_part_its_own_way(exchange, twin):
    user = exchange.user(USDT="100")
    change(user, 1, "60", "lock")
    user.buy("1", at="30")
    nothing, with_lock = {"available": "0", "frozen": "0"}, {"available": "10", "frozen": "90"}
    empty = {"BTC": nothing, "ETH": nothing, "USDT": nothing}

    assert exchange.call(f"asset.query{twin}", user.id, 0) == empty | {"USDT": with_lock}
    assert exchange.call(f"asset.query_all{twin}", user.id) == {"0": {"USDT": with_lock}}
    assert exchange.call(f"asset.query_lock{twin}", user.id, 0) == {"USDT": "60"}
    assert exchange.call(f"asset.query_users{twin}", 0, [user.id, 99]) == {
        str(user.id): empty | {"USDT": {"available": "10", "frozen": "30"}},
        "99": empty,
    }


def test_a_summary_is_exact_and_sums_all_accounts_unless_one_is_named(exchange):
    user, other = exchange.user(USDT="100.0000000001"), exchange.user()
    change(user, 1, "60", "lock")
    user.buy("1", at="30")
    transfer(user, other, 1, "4", to_account=1)

    assert exchange.call("asset.summary", "USDT") == {
        "total": "100.0000000001",
        "available": "10.0000000001",
        "frozen": "30",
        "lock": "60",
        "total_users": 2,
        "available_users": 2,
        "frozen_users": 1,
        "lock_users": 1,
    }
    assert pick(exchange.call("asset.summary", "USDT", 1), "total", "total_users") == ("4", 1)


def test_dust_is_kept_though_it_is_not_shown(exchange):
    user = exchange.user(USDT="0.000000009")
    assert user.balance("USDT") == Balance("0")

    change(user, 1, "0.0000000010000000999")

    assert user.balance("USDT") == Balance("0.00000001")
    assert exchange.call("asset.summary", "USDT")["total"] == "0.00000001"


def test_the_classic_update_is_cut_to_what_is_shown(exchange):
    exchange.call("balance.update", 1, "USDT", "deposit", 1, "1.123456789", {}, dialect="classic")

    assert exchange.call("asset.summary", "USDT")["total"] == "1.12345678"


def test_a_transfer_moves_money_between_accounts_and_makes_none(exchange):
    user = exchange.user(USDT="100")

    transfer(user, user, 1, "30", to_account=1)
    transfer(user, user, 2, "70")

    assert [user.balance("USDT", each) for each in (0, 1)] == [Balance("70"), Balance("30")]


@pytest.mark.parametrize("user", [2**32 + 1, 2**63 - 1])
def test_a_large_user_id_does_not_wrap(exchange, user):
    assert exchange.user(BTC="5").id == 1

    assert exchange.call("asset.query", user, 0, "BTC")["BTC"]["available"] == "0"
    with pytest.raises(RpcError, match="user_id"):
        exchange.call("asset.query", 2**64 + 1, 0)


@pytest.mark.parametrize(
    ("command", "refusal"),
    [
        (UpdateBalance(1, 0, "XYZ", "ops", 1, 5), Refusal.UNKNOWN_ASSET),
        (UpdateBalance(1, 2, "BTC", "ops", 1, 5), Refusal.WRONG_ACCOUNT),
        (UpdateBalance(2**63, 0, "BTC", "ops", 1, 5), Refusal.INVALID_VALUE),
        (LockBalance(1, 0, "BTC", "ops", 1, -5), Refusal.INVALID_VALUE),
        (Transfer(1, 0, 2, 0, "BTC", "ops", 1, -5), Refusal.INVALID_VALUE),
        (Transfer(1, 0, -1, 0, "BTC", "ops", 1, 5), Refusal.INVALID_VALUE),
        (Transfer(1, 0, 2, 2, "BTC", "ops", 1, 5), Refusal.WRONG_ACCOUNT),
    ],
)
def test_the_engine_does_not_rely_on_the_gateways_checks(exchange, command, refusal):
    exchange.user(BTC="1")
    before = holdings(exchange.engine)

    assert exchange.apply(command) is refusal
    assert holdings(exchange.engine) == before
