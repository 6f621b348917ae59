import pytest

from tapebook.replay.moments import Moment, iso_time, parse_moment

NOON = 1_700_049_600_000_000


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("0", Moment(0)),
        ("500", Moment(500)),
        ("1700049600", Moment(time=NOON)),
        ("1700049600.000001", Moment(time=NOON + 1)),
        ("500.0", Moment(time=500_000_000)),
        ("2023-11-15T12:00:00", Moment(time=NOON)),
        ("2023-11-15 12:00:00.000001Z", Moment(time=NOON + 1)),
        ("2023-11-15T20:00+08:00", Moment(time=NOON)),
        ("2023-11-15", Moment(time=NOON - 12 * 3600 * 10**6)),
    ],
)
def test_sequences_and_times_are_read_exactly(text, moment):
    assert parse_moment(text, 500) == moment


def test_a_number_that_the_journal_reaches_is_a_sequence_however_large():
    assert parse_moment("1700049600", 2 * 10**9) == Moment(1_700_049_600)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("501", "ends at sequence 500"),
        ("1700049600000", "too large for Unix seconds"),
        *[(text, "is not a sequence") for text in ("", "-1", "1e9", "٣", "2023-02-30", "9" * 5000)],
    ],
    ids=lambda value: value[:20],
)
def test_anything_else_is_refused_with_the_cause(text, words):
    with pytest.raises(ValueError, match=words):
        parse_moment(text, 500)


def test_a_printed_time_reads_back():
    assert iso_time(NOON + 7) == "2023-11-15T12:00:00.000007Z"
    assert parse_moment(iso_time(NOON + 7), 0) == Moment(time=NOON + 7)
