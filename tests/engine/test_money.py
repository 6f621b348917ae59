from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tapebook.engine.money import PREC_MAX, format_decimal, parse_decimal, product

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)
precisions = st.integers(0, PREC_MAX)
digits = st.text("0123456789", max_size=35)
spellings = st.builds(
    "{}{}{}{}".format,
    st.sampled_from(["", "+", "-"]),
    digits.filter(bool),
    st.just("") | digits.map(".{}".format),
    st.just("") | st.builds("{}{}".format, st.sampled_from("eE"), st.integers(-70, 70)),
)


@seeded
@given(spellings, precisions)
def test_any_spelling_is_cut_toward_zero_or_refused_as_too_large(text, prec):
    exact = Fraction(Decimal(text))

    if abs(exact) < 10**30:
        assert parse_decimal(text, prec) == int(exact * 10**prec)
    else:
        with pytest.raises(ValueError, match="below 10"):
            parse_decimal(text, prec)


@seeded
@given(st.integers(-(10**30) + 1, 10**30 - 1), precisions)
def test_output_is_plain_and_reads_back_the_same(value, prec):
    text = format_decimal(value, prec)

    assert parse_decimal(text, prec) == value
    assert Fraction(text) == Fraction(value, 10**prec)
    assert set(text) <= set("-.0123456789")
    assert "." not in text or text[-1] in "123456789"


@seeded
@given(st.text("0123456789.eE+-_, nNaif\n٣²", max_size=8), precisions)
def test_whatever_is_accepted_means_what_it_says(text, prec):
    try:
        value = parse_decimal(text, prec)
    except ValueError:
        return
    assert set(text) <= set("0123456789.eE+-")
    assert value == int(Decimal(text).scaleb(prec))


@pytest.mark.parametrize(
    ("text", "prec", "shown"),
    [
        ("1.23999", 2, "1.23"),
        ("-1.23999", 2, "-1.23"),
        ("-0.001", 2, "0"),
        ("1e-3", 8, "0.001"),
        ("5E+2", 0, "500"),
        (".5", 1, "0.5"),
        ("007.", 1, "7"),
        ("0.00000001", 8, "0.00000001"),
        ("1e-999999999", 8, "0"),
        ("0e999999999", 8, "0"),
        ("9" * 30, 30, "9" * 30),
    ],
)
def test_extra_digits_are_cut_not_rounded(text, prec, shown):
    assert format_decimal(parse_decimal(text, prec), prec) == shown


@pytest.mark.parametrize(
    "text",
    [
        *("", ".", "-", "e5", "1e", "--1", "1.2.3", "1e1.5", "0x10", " 1", "1 ", "1\n"),
        *("NaN", "Infinity", "-inf", "1,5", "1_000", "١٢", "１", "²"),
        *("1e30", "1" + "0" * 30, "1e999999999", "0." + "1" * 300),
    ],
)
def test_what_is_not_a_plain_number_in_range_is_refused(text):
    with pytest.raises(ValueError, match=r"not a decimal|below 10|longer than"):
        parse_decimal(text, 8)


def test_a_product_is_exact_on_both_sides_of_a_machine_word():
    sizes = (0, 1, 29, 30, 31, 32, 60, 61, 62, 63, 64)
    factors = [sign * (2**bits + step) for bits in sizes for step in (-1, 0, 1) for sign in (1, -1)]

    for a in factors:
        assert [product(a, b) for b in factors] == [a * b for b in factors]
