from tapebook.engine.commands import Idempotent, PassTime, PutOrder
from tapebook.engine.idempotency import OUTCOMES_MAX
from tapebook.engine.refusals import Refusal
from tapebook.engine.terms import ASK, LIMIT
from tests.engine.vocabulary import reloaded

SELL = PutOrder(1, 0, "BTCUSDT", ASK, LIMIT, 10_000, 10_000)
TEN_MINUTES = 600 * 10**6


def send(exchange, key, fingerprint=b"same", call=0):
    return exchange.apply(Idempotent(key, fingerprint, call, SELL))


def test_a_repeat_gives_the_first_outcome_as_it_was_then(exchange):
    exchange.user(BTC="9")
    send(exchange, "a")
    exchange.user(USDT="50").buy("0.5", at="100")
    exchange.engine = reloaded(exchange.engine)

    repeat = send(exchange, "a")

    assert (repeat.id, repeat.left) == (1, SELL.amount)
    assert exchange.depth()["asks"] == [["100", "0.5"]]


def test_a_refusal_is_remembered_too(exchange):
    assert send(exchange, "a") is Refusal.BALANCE_NOT_ENOUGH
    exchange.user(BTC="9")

    assert send(exchange, "a") is Refusal.BALANCE_NOT_ENOUGH
    assert send(exchange, "b").id == 1


def test_a_key_belongs_to_one_request_and_each_of_its_calls_is_done_once(exchange):
    exchange.user(BTC="9")

    assert [send(exchange, "a", call=call).id for call in (0, 1, 0, 1, 2)] == [1, 2, 1, 2, 3]
    assert send(exchange, "a", b"other") is Refusal.KEY_REUSED
    assert send(exchange, "a").id == 1


def test_a_key_is_kept_for_ten_minutes_from_its_first_use(exchange):
    exchange.user(BTC="9")
    send(exchange, "a")
    send(exchange, "b")

    exchange.time += TEN_MINUTES - 1
    assert send(exchange, "a").id == 1
    exchange.time += 1
    assert send(exchange, "a", b"other").id == 3
    assert list(exchange.engine.memory.requests) == ["a"]


def test_only_the_newest_outcomes_are_kept(exchange):
    exchange.user(BTC="9")
    send(exchange, "oldest")
    send(exchange, "second")
    for number in range(OUTCOMES_MAX - 2):
        batch, call = divmod(number, 1000)
        exchange.engine.apply(Idempotent(str(batch), b"", call, PassTime()), exchange.time)
    assert (OUTCOMES_MAX, send(exchange, "oldest").id) == (200_000, 1)

    send(exchange, "one too many")

    assert exchange.engine.memory.outcome_count == OUTCOMES_MAX
    assert (send(exchange, "second").id, send(exchange, "oldest").id) == (2, 4)
