"""Decimal text to scaled integers and back. `prec` is the number of decimal places."""

from typing import TYPE_CHECKING, Final

if TYPE_CHECKING:
    from mypy_extensions import i64

PREC_MAX: Final = 30
WHOLE_DIGITS_MAX: Final = 30
TEXT_LENGTH_MAX: Final = 200
POWERS: Final[list[int]] = [10**n for n in range(4 * PREC_MAX + 1)]
_WORD: Final = 2**61

# Prices, amounts and rates recur, and a look-up takes a fifth of the time. Each list is by `prec`.
_REMEMBERED: Final = 1_024
_REMEMBERED_LENGTH: Final = 12
_VALUES: Final[list[dict[str, int]]] = [{} for _ in POWERS]
_TEXTS: Final[list[dict[int, str]]] = [{} for _ in POWERS]


def parse_decimal(text: str, prec: int) -> int:
    """Return `text` in units of 10^-prec, with extra digits cut off. Raises ValueError."""
    if len(text) > _REMEMBERED_LENGTH:
        return _parse(text, prec)
    values = _VALUES[prec]
    value = values.get(text)
    if value is None:
        if len(values) >= _REMEMBERED:
            values.clear()
        value = values[text] = _parse(text, prec)
    return value


def _parse(text: str, prec: int) -> int:
    if len(text) > TEXT_LENGTH_MAX:
        raise ValueError(f"is longer than {TEXT_LENGTH_MAX} characters")
    whole, _, fraction = text.partition(".")
    digits = whole + fraction
    places = len(fraction)
    if places <= prec and len(whole) <= WHOLE_DIGITS_MAX and _is_digits(digits):
        return int(digits) * POWERS[prec - places]
    return _parse_any_spelling(text, prec)


def _parse_any_spelling(text: str, prec: int) -> int:
    mantissa, marker, exponent = _unsigned(text).lower().partition("e")
    whole, _, fraction = mantissa.partition(".")
    if not _is_digits(whole + fraction) or (marker and not _is_digits(_unsigned(exponent))):
        raise ValueError("is not a decimal number")
    digits = (whole + fraction).lstrip("0")
    # Counting digits first keeps "1e999999999" from ever being computed.
    whole_digits = len(digits) - len(fraction) + (int(exponent) if marker else 0)
    kept = whole_digits + prec
    if not digits or kept <= 0:
        return 0
    if whole_digits > WHOLE_DIGITS_MAX:
        raise ValueError(f"must be below 10^{WHOLE_DIGITS_MAX}")
    value = int(digits[:kept].ljust(kept, "0"))
    return -value if text.startswith("-") else value


def has_more_places(text: str, prec: int) -> bool:
    """Whether `parse_decimal`, which has taken `text`, cut off a digit other than 0."""
    point = text.find(".")
    if (point < 0 or len(text) - point - 1 <= prec) and "e" not in text and "E" not in text:
        return False
    mantissa, marker, exponent = text.lower().partition("e")
    whole, _, fraction = _unsigned(mantissa).partition(".")
    digits = (whole + fraction).rstrip("0")
    return digits != "" and len(digits) - len(whole) - (int(exponent) if marker else 0) > prec


def _unsigned(text: str) -> str:
    return text[1:] if text.startswith(("+", "-")) else text


def _is_digits(text: str) -> bool:
    return text.isdigit() and text.isascii()


def format_decimal(value: int, prec: int) -> str:
    """Return `value` x 10^-prec as plain text: no exponent and no trailing zeros."""
    if value == 0:
        return "0"
    if value < 0:
        return "-" + format_decimal(-value, prec)
    texts = _TEXTS[prec]
    text = texts.get(value)
    if text is None:
        if len(texts) >= _REMEMBERED:
            texts.clear()
        text = texts[value] = _format(value, prec)
    return text


def _format(value: int, prec: int) -> str:
    digits = str(value)
    point = len(digits) - prec
    if point <= 0:
        return "0." + "0" * -point + digits.rstrip("0")
    fraction = digits[point:].rstrip("0")
    return digits[:point] + "." + fraction if fraction else digits[:point]


def product(a: int, b: int) -> int:
    """Compiled, `*` makes objects of both once one passes 2^30. This stays in a word if it can."""
    if 0 <= a < _WORD and 0 < b < _WORD:
        short_a: i64 = a
        short_b: i64 = b
        if short_a < _WORD // short_b:
            return short_a * short_b
    return a * b


def cut(value: int, prec: int, places: int) -> int:
    """`value` is in units of 10^-prec, and so is the result, which has only that many places."""
    return value - value % POWERS[prec - places]
