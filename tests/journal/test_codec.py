import typing
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tapebook.engine import commands as c
from tapebook.engine.terms import RULES_VERSION
from tapebook.journal.codec import COMMAND_TYPES, from_row, is_of_version_1, kind_of, to_row
from tapebook.journal.errors import DataError
from tapebook.journal.packing import pack, unpack

SEEDED = settings(max_examples=10, derandomize=True, deadline=None, database=None)
ANY_SIZE = st.integers(-(10**70), 10**70) | st.integers(-(2**64) - 1, 2**64 + 1)
ORDER = c.PutOrder(1, 0, "BTCUSDT", 1, 1, 5, 100)


def written_types():
    """Each command's field types, from the source: a compiled module keeps only their outlines."""
    names = {}
    for source in ("commands.py", "importing/records.py"):
        exec((Path(__file__).parents[2] / "engine" / source).read_text(), names)
    return {each: names[each.__name__].__annotations__ for each in COMMAND_TYPES}


FIELD_TYPES = written_types()


def field_values(name, hint):
    if name == "command":
        return st.just(ORDER)
    return ANY_SIZE if hint is int else st.from_type(hint)


def stored_and_read(command):
    kind = kind_of(command)
    return from_row(kind, unpack(pack(to_row(kind, command))))


def test_every_command_type_has_one_stored_kind():
    assert sorted(map(repr, COMMAND_TYPES)) == sorted(map(repr, typing.get_args(c.Command)))


def test_stored_kinds_keep_their_numbers():
    released = """SetRules SetOptions SetAsset SetMarket SetIndex UpdateBalance LockBalance
        UnlockBalance Transfer PutOrder AmendOrder CancelOrder CancelOrders CancelAllOrders PutStop
        CancelStop CancelAllStops StartCall ExecuteCall Halt Resume SelfDeal SetIndexPrice CreateKey
        RevokeKey RecordMetric SendMessage RequestSnapshot Idempotent"""
    names = released.split()
    assert [each.__name__ for each in COMMAND_TYPES[: len(names)]] == names


@pytest.mark.parametrize("command_type", COMMAND_TYPES[1:], ids=lambda each: each.__name__)
@SEEDED
@given(data=st.data())
def test_a_command_comes_back_with_the_same_types_and_values(command_type, data):
    hints = FIELD_TYPES[command_type]
    command = command_type(*[data.draw(field_values(*each)) for each in hints.items()])
    assert repr(stored_and_read(command)) == repr(command)


def test_a_command_inside_a_command_inside_a_command_keeps_its_type():
    command = c.Idempotent("key", b"print", 3, c.PutStop(10**30, ORDER))
    assert repr(stored_and_read(command)) == repr(command)


@pytest.mark.parametrize("bits", [0, 7, 8, 63, 64, 65, 71, 72, 127, 128, 400])
def test_integers_are_exact_around_every_size(bits):
    numbers = tuple(sign * 2**bits + step for sign in (1, -1) for step in (-1, 0, 1))
    assert unpack(pack(numbers)) == numbers


def test_a_row_from_before_a_field_was_added_gets_its_default():
    assert from_row(kind_of(ORDER), ORDER[:7]) == ORDER


def test_the_present_rules_are_read():
    assert stored_and_read(c.SetRules(RULES_VERSION)) == c.SetRules(RULES_VERSION)


@pytest.mark.parametrize(
    ("kind", "row"),
    [(len(COMMAND_TYPES), ()), (kind_of(ORDER), (*ORDER, 0)), (0, (RULES_VERSION + 1,))],
    ids=["kind", "field", "rules"],
)
def test_what_a_newer_release_wrote_is_refused_by_name(kind, row):
    with pytest.raises(DataError, match="upgrade tapebook"):
        from_row(kind, row)


@pytest.mark.parametrize(
    "data",
    [b"", b"\x92\x01", b"\x01\x01", b"\xc1", b"\xd4\x07\x00", b"\xa1\xff", b"\x91" * 100_000],
    ids=["empty", "cut", "extra", "reserved", "extension", "not-utf-8", "deep"],
)
def test_bad_msgpack_is_a_value_error(data):
    with pytest.raises(ValueError):  # noqa: PT011
        unpack(data)


def test_a_standby_can_tell_what_a_leader_of_version_1_could_not_read():
    market = c.SetMarket("M", "A", "B", 1, 1, 1)
    old = [ORDER, market, c.SetOptions(), c.Idempotent("key", b"", 0, ORDER)]
    new = [market._replace(tick="1"), c.SetOptions(exact=True), c.Signed("key", c.Retire("M"))]
    new.append(c.PutStop(90, ORDER._replace(option=0x400)))

    assert all(map(is_of_version_1, old)) and not any(map(is_of_version_1, new))
    assert [stored_and_read(each) for each in old + new] == old + new
