"""What fits on a phone, a tablet and a desk, in a real browser."""

import re

from tests.support.console import cut_off, expect, press, question, rows, sign_in, type_in

WIDTHS = (1400, 800, 360)
FORTUNE = "12345678901234567890123456789.12345678"


def assert_all_is_shown(page):
    for width in WIDTHS:
        page.set_viewport_size({"width": width, "height": 800})
        assert cut_off(page) == [], width
        assert page.evaluate("() => document.documentElement.scrollWidth") == width


def test_the_list_of_markets_shows_that_there_are_more(venue, visit):
    count = sum(each["phase"] != "retired" for each in venue.call("market.list"))
    page = visit(viewport={"width": 360, "height": 740})
    more = page.locator("#more-markets")

    expect(page.locator("#market-count")).to_have_text(f"({count})")
    expect(more).to_have_text(re.compile(r"\d\d more"))
    at_first = more.inner_text()
    more.click()
    expect(more).not_to_have_text(at_first)

    page.get_by_label("Find a market").press_sequentially("eth/")
    expect(page.locator("#market-count")).to_have_text(f"(1 of {count})")
    expect(more).to_be_hidden()
    page.keyboard.press("Enter")
    expect(page.locator("#market-name")).to_have_text("ETH/USDT")


def test_no_long_amount_is_cut_off_at_any_width(venue, visit, user, market):
    page = visit("token=operator")
    page.get_by_role("link", name=market, exact=True).click()
    sign_in(page, venue, user, BTC=FORTUNE, USDT=FORTUNE)
    price, fees = "12345678901234.56", ("0.0017", "0.0017")
    venue.sell(user, "98765432109876.5432", at=price, market=market, fees=fees)
    venue.buy(user, "12345678901234.5678", at=price, market=market, fees=fees)

    for shown in ("#orders", "#deals", "#book", "#markets"):
        expect(page.locator(shown)).to_contain_text("12,345,678,901,234.56")
    assert_all_is_shown(page)
    for tab, table in [("Order history", "#history"), ("Statement", "#statement")]:
        press(page, tab)
        expect(page.locator(table)).to_contain_text("12,345,678,901,234.56")
        assert_all_is_shown(page)

    page.get_by_role("link", name="Operate").click()
    expect(page.locator("#reconciled")).to_contain_text("The books balance")
    expect(rows(page, "#house")).to_have_count(3)
    assert_all_is_shown(page)
    page.get_by_role("link", name="Journal").click()
    page.locator("#journal tr", has_text=price).first.click()
    press(page, "Show this moment")
    expect(page.locator("#past-book")).to_contain_text("12,345,678,901,234.56")
    assert_all_is_shown(page)
    page.get_by_role("link", name="Users").click()
    type_in(page, "#lookup", user=str(user))
    expect(page.locator("#user-orders")).to_contain_text("12,345,678,901,234.56")
    type_in(page, "#credit", amount=FORTUNE)
    expect(question(page)).to_contain_text("12,345,678,901,234,567,890,123,456,789.12345678")
    assert_all_is_shown(page)

    page.evaluate("() => document.querySelector('.question h2').style.whiteSpace = 'nowrap'")
    assert cut_off(page) != []  # so the check can fail


def test_a_phone_opens_a_page_at_its_top(visit):
    page = visit("token=operator", viewport={"width": 360, "height": 500})

    page.get_by_role("link", name="Trade", exact=True).click()

    assert page.locator("#connection.live").bounding_box()["y"] >= 0
