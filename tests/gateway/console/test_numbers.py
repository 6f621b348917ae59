"""How a typed number is read, by the page's own module in a real browser."""

import pytest

from tests.support.console import expect, question

READ = """async (cases) => {
  const { readNumber } = await import("/console/static/parts/numbers.js");
  const read = ([value, places]) => readNumber({ value }, "It", { places }).catch((e) => e.message);
  return Promise.all(cases.map(read));
}"""
NO_NUMBER = "It must be a number above 0, such as 1.5."
EVERYWHERE = {
    ("0,01", 4): "0.01",
    ("0,001", 4): "0.001",
    ("1,5", 4): "1.5",
    (" .5 ", 4): "0.5",
    ("007.50", 1): "7.5",
    ("1234,567", 4): "1234.567",
    ("1,234,567", 4): "1234567",
    ("1.234.567", 4): "1234567",
    ("1,234.5", 4): "1234.5",
    ("1.234,5", 4): "1234.5",
    ("1\u202f234,5", 4): "1234.5",
    ("1'234.5", 4): "1234.5",
    ("12,34,567", 4): "1234567",
    ("\uff11\uff12\uff0e\uff15", 4): "12.5",
    ("\u0661\u0662\u066b\u0665", 4): "12.5",
    ("9007199254740993.0000000000000001", 16): "9007199254740993.0000000000000001",
    ("0.001", 2): "It takes up to 2 decimal places.",
    ("1.5", 0): "It must be a whole number.",
    ("1" * 31, 2): "It takes up to 30 digits.",
    **{
        (text, 4): NO_NUMBER
        for text in (
            "",
            ".",
            "0",
            "0,00",
            "-1",
            "1e3",
            "1 5",
            "1,23,4",
            "1.2.3",
            "5 BTC",
            "1\u00b2",
        )
    },
}


@pytest.mark.parametrize(
    ("locale", "read", "asked"),
    [
        ("en-US", {("50,000", 2): "50000", ("1.500", 4): "1.5"}, ("50,000", 4)),
        ("de-DE", {}, ("50.000", 2)),
    ],
)
def test_a_number_is_read_if_it_has_one_meaning(visit, locale, read, asked):
    page = visit(locale=locale)
    cases = EVERYWHERE | read

    found = page.evaluate(READ, [list(each) for each in cases])
    assert dict(zip(cases, found, strict=True)) == cases

    page.evaluate(f"(cases) => void ({READ})(cases)", [list(asked)])
    expect(question(page).locator(".primary")).to_have_count(2)
    assert set(question(page).locator(".primary").all_inner_texts()) == {"50", "50000"}
