from tapebook.engine import events
from tapebook.engine.engine import Engine
from tapebook.engine.money import format_decimal
from tapebook.engine.terms import IMMEDIATE_OR_CANCEL
from tapebook.snapshots.dump import digest
from tests.engine.vocabulary import heard, set_last

ORDER_KINDS = {events.RESTED: "rests", events.UPDATED: "changes", events.FINISHED: "ends"}
STOP_KINDS = {events.PLACED: "waits", events.FIRED: "fires", events.CANCELLED: "is cancelled"}


def story(exchange):
    """The events since the last time of asking, in words."""
    lines = []
    for event in exchange.events:
        if isinstance(event, events.OrderChanged):
            left = format_decimal(event.order.left, 4)
            lines.append(f"order {event.order.id} {ORDER_KINDS[event.kind]} with {left}")
        elif isinstance(event, events.StopChanged):
            lines.append(f"stop {event.stop.id} {STOP_KINDS[event.kind]}")
        elif isinstance(event, events.BalanceChanged):
            change, total = (format_decimal(each, 16) for each in (event.change, event.total))
            lines.append(
                f"user {event.user}: {event.business} {change} {event.asset.name}, {total}"
            )
        else:
            lines.append(type(event).__name__)
    exchange.events.clear()
    return lines


def test_a_fill_settles_the_taker_first_and_each_row_holds_the_whole_balance(exchange):
    seller, buyer = exchange.user(BTC="3"), exchange.user(USDT="500")
    exchange.call("asset.lock", seller.id, 0, "BTC", "ops", 1, "0.5")
    seller.sell("2", at="100", maker_fee="0.01")
    assert story(exchange)[2:] == ["BalanceLocked", "order 1 rests with 2"]

    buyer.buy("1", at="100", taker_fee="0.02")

    assert story(exchange) == [
        "user 2: trade 1 BTC, 1",
        "user 2: trade -100 USDT, 400",
        "user 2: trade -0.02 BTC, 0.98",
        "user 1: trade -1 BTC, 2",
        "user 1: trade 100 USDT, 100",
        "user 1: trade -1 USDT, 99",
        "Deal",
        "order 1 changes with 1",
        "order 2 ends with 0",
    ]


def test_an_order_rests_once_and_ends_once_and_later_commands_alter_no_event(exchange):
    user = exchange.user(BTC="9", USDT="999")
    user.sell("1", at="100")
    order = user.buy("3", at="100")
    user.amend(order, "2.5", "100")
    user.amend(order, "4", "99")
    user.sell("1", at="200", option=IMMEDIATE_OR_CANCEL)
    user.cancel(order)

    assert [line for line in story(exchange) if line.startswith("order")] == [
        "order 1 rests with 1",
        "order 1 ends with 0",
        "order 2 rests with 2",
        "order 2 changes with 1.5",
        "order 2 changes with 3",
        "order 3 ends with 1",
        "order 2 ends with 3",
    ]


def test_a_stop_is_said_to_fire_before_its_order_is_heard_of(exchange):
    user = exchange.user(BTC="9")
    set_last(exchange, "100")
    user.sell("1", at="200", stop="101")
    user.sell("1", at="200", stop="102")
    set_last(exchange, "101")
    exchange.call("order.cancel_stop_all", user.id, 0, "BTCUSDT")

    assert story(exchange)[2:] == [
        *("stop 1 waits", "stop 2 waits", "Deal"),
        *("stop 1 fires", "order 3 rests with 1", "stop 2 is cancelled"),
    ]


def test_a_transfer_gives_each_side_a_row_that_names_the_other(exchange):
    exchange.user(BTC="3")

    exchange.call("asset.transfer", 1, 0, 2, 1, "BTC", "gift", 7, "1")

    assert [row.detail for row in heard(exchange, events.BalanceUpdated)[1:]] == [
        b'{"to_user":2,"to_account":1}',
        b'{"from_user":1,"from_account":0}',
    ]
    assert story(exchange)[1:] == ["user 1: gift -1 BTC, 2", "user 2: gift 1 BTC, 1"]


def test_what_changes_nothing_says_nothing(exchange):
    exchange.user().sell("1", at="100")
    for method in ("market.resume", "market.halt", "market.halt"):
        exchange.call(method, "BTCUSDT")

    assert story(exchange) == ["PhaseChanged"]


def test_the_state_is_the_same_unheard_and_the_checksum_tells_another_outcome(exchange):
    user = exchange.user(BTC="9", USDT="999")
    user.sell("1", at="100")
    user.buy("1", at="100", taker_fee="0.001")
    *earlier, (time, last) = exchange.commands
    same, other = Engine(), Engine()

    for engine, ending in ((same, last), (other, last._replace(taker_fee=11))):
        for each_time, command in [*earlier, (time, ending)]:
            engine.apply(command, each_time)

    assert digest(same) == digest(exchange.engine)
    assert other.checksum() != same.checksum()


def test_time_never_goes_back(exchange):
    user = exchange.user(BTC="9")
    first = user.sell("1", at="100")
    exchange.time -= 10**6

    assert user.sell("1", at="100")["ctime"] == first["ctime"]
