import pytest

from tapebook.engine.commands import PassTime, SetRules
from tapebook.engine.contracts.records import SETTLED
from tapebook.engine.refusals import Refusal
from tests.engine.contracts.desk import Desk, shown
from tests.engine.vocabulary import holdings, reloaded
from tests.support.exchange import Balance


def pass_to(desk, moment):
    desk.go_to(moment)
    desk.apply(PassTime())


def nights(desk, count):
    for _ in range(count):
        desk.wait(86_400)
        desk.apply(PassTime())


def test_the_fee_falls_due_once_a_day_at_ten_past_nine_on_open_positions():
    desk = Desk()
    user = desk.user(USDT="211")
    desk.open(user)
    desk.open(user, at="50")

    for moment, available in (
        *(("06-01 09:09:59", "10"), ("06-01 09:10:00", "8.5"), ("06-01 09:10:00", "8.5")),
        *(("06-02 09:09:59", "8.5"), ("06-02 09:10:01", "7")),
    ):
        pass_to(desk, f"2022-{moment}")
        assert user.balance("USDT") == Balance(available, "200")
    assert desk.house() == "4"


def test_a_position_opened_on_the_stroke_pays_first_the_next_day():
    desk = Desk()
    desk.go_to("2022-06-01 09:10")
    desk.tick("100")
    position = desk.open(desk.user(USDT="999"))

    pass_to(desk, "2022-06-02 09:09:59")

    assert shown(position, "night_fees_paid") == ("0",)


def test_the_margin_pays_once_available_is_empty_and_then_runs_out_sooner():
    desk = Desk()
    user = desk.user(USDT="102")
    position = desk.open(user)

    nights(desk, 14)

    assert user.balance("USDT") == Balance("0", "80")
    desk.tick("92")
    assert (position.status, *shown(position, "profit")) == (SETTLED, "-80")


def test_fees_stop_when_nothing_is_left():
    desk = Desk()
    user = desk.user(USDT="101")
    position = desk.open(user)

    nights(desk, 365)

    assert (user.balance("USDT"), shown(position, "night_fees_paid")) == (Balance("0"), ("100",))


@pytest.mark.parametrize("money", ["999", "205"])
def test_under_version_1_nights_while_the_server_was_down_cost_what_they_would_have(money):
    up, down = Desk(), Desk()
    for desk in (up, down):
        desk.apply(SetRules(1))
        user = desk.user(USDT=money)
        desk.open(user)
        desk.open(user, leverage=20)
    for day in range(1, 6):
        pass_to(up, f"2022-06-0{day} 09:10")

    down.engine = reloaded(down.engine)
    pass_to(down, "2022-06-05 18:00")

    assert holdings(down.engine) == holdings(up.engine)
    assert down.house() == "25.5"


def test_the_first_command_after_a_night_cannot_get_ahead_of_its_fee():
    desk = Desk()
    user = desk.user(USDT="111")
    desk.open(user)
    desk.go_to("2022-06-03 12:00")

    withdrawal = desk.call("asset.update", user.id, 0, "USDT", "withdraw", 1, "-10")

    assert withdrawal is Refusal.BALANCE_NOT_ENOUGH
    assert user.balance("USDT") == Balance("8.5", "100")


@pytest.mark.parametrize("first_command", [PassTime(), SetRules(2)])
def test_one_gap_costs_one_night_at_most_also_the_gap_of_an_upgrade(first_command):
    desk = Desk()
    position = desk.open(desk.user(USDT="999"))
    desk.apply(SetRules(1 if first_command else 2))
    desk.go_to("2023-06-01 12:00")

    desk.apply(first_command)

    assert shown(position, "night_fees_paid") == ("1.5",)


@pytest.mark.parametrize(
    ("price", "left", "fees"), [("90", "0", "100"), ("100.2", "0", "102"), ("110", "80", "120")]
)
def test_a_position_that_cannot_pay_closes_next_and_pays_out_of_what_it_wins(price, left, fees):
    desk = Desk('night_rate = "0.06"')
    user = desk.user(USDT="101")
    position = desk.open(user)
    nights(desk, 2)
    desk.engine = reloaded(desk.engine)
    position = desk.engine.positions[position.code]

    desk.tick(price)

    assert (position.status, *shown(position, "night_fees_paid")) == (SETTLED, fees)
    assert user.balance("USDT") == Balance(left)
