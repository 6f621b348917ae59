import json
import re

import pytest

from tapebook.engine.commands import SettlePosition
from tapebook.engine.contracts.nights import next_night
from tapebook.engine.contracts.records import (
    CANCELLED,
    FAILED,
    HOLDING,
    LONG,
    PENDING,
    SETTLED,
    SHORT,
)
from tapebook.engine.events import BalanceUpdated, PositionChanged
from tapebook.engine.money import format_decimal, parse_decimal
from tapebook.engine.refusals import Refusal
from tests.engine.contracts.desk import CONTRACT, Desk, shown
from tests.engine.vocabulary import heard, holdings
from tests.support.exchange import Balance
from tests.support.server import CONFIG


@pytest.fixture
def desk():
    return Desk()


def test_the_documents_example_positions_are_reproduced(shared, desk):
    document = (shared / "api/signed-api.md").read_text().partition('"cfd:holdingList"')[2]
    listing = re.search(r"```json(.*?)```", document, re.DOTALL)[1]
    examples = json.loads(listing, parse_float=str, parse_int=str)["result"]["data"]
    names = ("positions", "charge", "passNightFee", "stopLoss", "targetProfit")
    assert len(examples) == 2

    for example in examples:
        desk.tick(example["strikePrice"])
        leverage = parse_decimal(example["lever"], 0)
        position = desk.open(desk.user(USDT="1000"), example["amount"], leverage)

        wanted = tuple(format_decimal(parse_decimal(example[name], 8), 8) for name in names)
        assert (
            shown(position, "size", "charge", "night_fee", "stop_loss", "target_profit") == wanted
        )
        due = next_night(int(example["orderTime"]) * 1000)
        assert due == int(example["nextDeductingOverNightFeeTime"]) * 1000


@pytest.mark.parametrize(
    ("direction", "limits"),
    [(LONG, ("87.142858", "171.428571")), (SHORT, ("112.857142", "28.571429"))],
)
def test_opening_freezes_the_margin_takes_the_charge_and_sets_limits(desk, direction, limits):
    user = desk.user(USDT="100.7")
    assert desk.open(desk.user(USDT="100.69"), leverage=7) is Refusal.BALANCE_NOT_ENOUGH

    position = desk.open(user, leverage=7, direction=direction)

    assert position.code == desk.engine.sequence
    assert shown(position, "size", "stop_loss", "target_profit") == ("7", *limits)
    assert (user.balance("USDT"), desk.house()) == (Balance("0", "100"), "0.7")


@pytest.mark.parametrize(
    ("direction", "price", "profit", "house"),
    [(LONG, "102", "20", "-19"), (LONG, "97", "-30", "31"), (SHORT, "97", "30", "-29")],
)
def test_the_house_pays_a_profit_and_keeps_a_loss(desk, direction, price, profit, house):
    user = desk.user(USDT="101")
    position = desk.open(user, direction=direction)
    desk.tick(price)

    assert shown(desk.settle(position), "profit", "settlement_price") == (profit, price)

    assert (user.balance("USDT"), desk.house()) == (Balance(str(100 + int(profit))), house)
    assert desk.settle(position) is Refusal.POSITION_NOT_FOUND
    assert [row.business for row in heard(desk, BalanceUpdated)][1:] == ["cfd_charge", "cfd_profit"]
    assert [each.position.status for each in heard(desk, PositionChanged)] == [HOLDING, SETTLED]


@pytest.mark.parametrize(("direction", "profit"), [(LONG, "0"), (SHORT, "-0.0000000000000001")])
def test_profit_is_rounded_toward_the_house(desk, direction, profit):
    position = desk.open(desk.user(USDT="101"), direction=direction)
    desk.tick("100.000000000000000001")

    assert shown(desk.settle(position), "profit") == (profit,)


@pytest.mark.parametrize(
    ("direction", "short_of_it", "price", "profit"),
    [
        *((LONG, "91.01", "91", "-90"), (LONG, "149.99", "150", "500")),
        *((SHORT, "108.99", "109", "-90"), (SHORT, "50.01", "50", "500")),
        *((LONG, "100", "90.5", "-95"), (LONG, "100", "1", "-100"), (LONG, "100", "999", "500")),
        (SHORT, "100", "999", "-100"),
    ],
)
def test_a_tick_closes_what_it_reaches_at_its_own_price_within_bounds(
    desk, direction, short_of_it, price, profit
):
    position = desk.open(desk.user(USDT="101"), direction=direction)
    desk.tick(short_of_it)
    assert position.status == HOLDING

    desk.tick(price)

    assert position.status == SETTLED
    assert shown(position, "settlement_price", "profit") == (price, profit)


def test_nothing_opens_or_is_settled_on_a_stale_index(desk):
    user = desk.user(USDT="999")
    desk.time += 60 * 10**6
    held, pending = desk.open(user), desk.open(user, at="90")
    desk.time += 1

    refused = [desk.open(user), desk.open(user, at="90"), desk.settle(held)]

    assert refused == [Refusal.STALE_INDEX] * 3
    assert desk.cancel(pending).status == CANCELLED
    desk.tick("100")
    assert desk.settle(held).status == SETTLED


@pytest.mark.parametrize(
    ("terms", "refusal"),
    [
        *(({"leverage": each}, Refusal.INVALID_VALUE) for each in (0, 151)),
        *(({"amount": "0"}, Refusal.INVALID_VALUE), ({"direction": 2}, Refusal.INVALID_VALUE)),
        *(({"amount": "0.000009", "at": at}, Refusal.AMOUNT_TOO_SMALL) for at in ("0", "101")),
        ({"amount": "1000", "at": "90"}, Refusal.BALANCE_NOT_ENOUGH),
    ],
)
def test_a_refused_position_changes_nothing(desk, terms, refusal):
    user = desk.user(USDT="999")
    before = holdings(desk.engine)

    assert desk.open(user, **terms) is refusal
    assert holdings(desk.engine) == before


@pytest.mark.parametrize(
    ("at", "short_of_it", "price"), [("90", "90.01", "80"), ("125", "1", "125")]
)
def test_a_pending_position_opens_at_the_value_that_reaches_it(desk, at, short_of_it, price):
    user = desk.user(USDT="101")
    position = desk.open(user, at=at)
    desk.tick(short_of_it)
    assert (position.status, user.balance("USDT")) == (PENDING, Balance("1", "100"))
    assert desk.settle(position) is Refusal.POSITION_NOT_FOUND

    desk.tick(price)

    assert (position.status, *shown(position, "strike_price")) == (HOLDING, price)
    assert user.balance("USDT") == Balance("0", "100")
    assert desk.cancel(position) is Refusal.POSITION_NOT_FOUND


def test_a_pending_position_that_cannot_pay_its_charge_gives_its_margin_back(desk):
    user = desk.user(USDT="100")
    position = desk.open(user, at="90")

    desk.tick("90")

    assert (position.status, user.balance("USDT")) == (FAILED, Balance("100"))


def test_more_margin_allows_a_larger_loss_and_no_larger_profit(desk):
    user = desk.user(USDT="302")
    loser, winner = desk.open(user), desk.open(user, direction=SHORT)
    desk.append(loser, "50")
    desk.append(winner, "50")
    assert desk.append(loser, "0.01") is Refusal.BALANCE_NOT_ENOUGH

    desk.tick("10")

    assert shown(loser, "profit") + shown(winner, "profit") == ("-150", "500")


def test_a_distant_stop_loss_does_not_outlast_the_margin(desk):
    position = desk.open(desk.user(USDT="101"))
    desk.limit(position, stop_loss="1")
    desk.tick("90.01")
    assert position.status == HOLDING

    desk.tick("90")

    assert (position.status, *shown(position, "profit")) == (SETTLED, "-100")


def test_new_limits_must_lie_on_either_side_of_the_index(desk):
    position = desk.open(desk.user(USDT="101"))
    desk.tick("105")

    assert desk.limit(position, target_profit="105") is Refusal.INVALID_LIMITS
    assert desk.limit(position, stop_loss="105") is Refusal.INVALID_LIMITS
    assert shown(desk.limit(position, stop_loss="104"), "target_profit") == ("150",)
    desk.tick("104")
    assert shown(position, "profit") == ("40",)


def test_another_users_position_is_not_found(desk):
    position = desk.open(desk.user(USDT="101"))

    assert desk.apply(SettlePosition(9, position.code)) is Refusal.POSITION_NOT_FOUND


def test_the_houses_risk_is_capped(desk):
    user = desk.user(USDT="999999")
    first = desk.open(user, "9999", 100)

    assert desk.open(user, "1.01", 100) is Refusal.HOUSE_CANNOT_COVER
    assert desk.open(user, "1", 100).status == HOLDING
    desk.settle(first)
    assert desk.open(user, "9999", 100).status == HOLDING


def test_a_house_user_has_the_largest_win_frozen_whatever_the_settings_become():
    desk = Desk("house_user = 1")
    backer, user = desk.user(USDT="999"), desk.user(USDT="202")
    position = desk.open(user)
    assert backer.balance("USDT") == Balance("499", "500")
    assert desk.open(user) is Refusal.HOUSE_CANNOT_COVER
    desk.configure(CONFIG + CONTRACT + "profit_rate = 9")

    desk.tick("999")

    assert shown(position, "profit") == ("500",)
    assert (backer.balance("USDT"), user.balance("USDT")) == (Balance("499"), Balance("701"))
    assert desk.house() == "1"


def test_a_house_user_who_opens_a_position_must_cover_both_sides():
    desk = Desk("house_user = 1")
    backer = desk.user(USDT="600.99")
    assert desk.open(backer) is Refusal.HOUSE_CANNOT_COVER

    desk.call("asset.update", backer.id, 0, "USDT", "deposit", 1, "0.01")

    assert desk.open(backer).status == HOLDING
    assert backer.balance("USDT") == Balance("0", "600")
