"""A trader's orders, history, fills and statement, in a real browser."""

import csv
import io
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from tests.support.console import (
    LARGEST_USER,
    MARKUP,
    cells,
    expect,
    place,
    press,
    rows,
    saved_text,
    sign_in,
)


def test_the_history_says_why_each_order_ended(venue, trade, user, market):
    venue.deposit(user + 1, BTC="9")
    venue.sell(user + 1, "1.5", at="100", market=market)
    page = trade(market)
    sign_in(page, venue, user, USDT="1000")
    outcome = page.locator("#outcome")

    place(page, "Buy", "1", "100")
    expect(outcome).to_contain_text("is filled")
    place(page, "Buy", "1", kind="Market")
    expect(outcome).to_contain_text("the rest is cancelled: the book had no more for it")
    place(page, "Buy", "1", "99")
    expect(outcome).to_contain_text("is in the book")
    place(page, "Sell", "1", "99")
    expect(outcome).to_contain_text("ended with no fill: it met an order of your own")
    page.get_by_role("button", name="Cancel order").click()
    press(page, "Order history")

    endings = [
        "Cancelled: it met the user’s own order",
        "Cancelled",
        "Expired: the book had no more",
    ]
    expect(page.locator("#history td:last-child")).to_have_text([*endings, "Filled"])
    expired = ["Market", "1.0000", "0.5000", "100.00", "0.1 USDT"]
    expect(cells(page, "#history", "Expired")).to_contain_text(expired)
    press(page, "Earlier month")
    expect(rows(page, "#history")).to_have_text(["No order of this month has ended."])
    press(page, "Later month")
    expect(rows(page, "#history")).to_have_count(4)


def test_long_lists_are_paged_with_no_row_lost(venue, trade, user, market):
    def put(who, side, amount, price):
        return ("order.put_limit", who, 0, market, side, amount, str(price), "0.001", "0.001")

    venue.deposit(user, USDT="100000")
    venue.deposit(user + 1, BTC="40")
    venue.batch([put(user, 2, "1", price) for price in range(1, 71)])
    venue.batch([put(user + 1, 1, "40", 1)])  # it fills the bids from 70 down to 31
    page = trade(market)
    sign_in(page, venue, user)

    def turn_pages(table, prices):
        column = page.locator(f"{table} td[data-title=Price]")
        texts = [f"{price}.00" for price in prices]
        expect(column).to_have_text(texts[:25])
        press(page.locator(table), "Older")
        expect(column).to_have_text(texts[25:])
        expect(page.locator(table).get_by_role("button", name="Older")).to_be_disabled()
        press(page.locator(table), "Newer")
        expect(column).to_have_text(texts[:25])

    turn_pages("#orders", range(30, 0, -1))
    press(page, "Order history")
    turn_pages("#history", range(70, 30, -1))
    press(page, "Fills")
    turn_pages("#fills", range(31, 71))

    press(page, "Statement")
    saved = list(csv.DictReader(io.StringIO(saved_text(page, page, "Save as CSV"))))
    assert len(saved) == 1 + 3 * 40  # more than one answer holds
    held = venue.call("asset.query_users", 0, [user])[str(user)]
    for asset in ("BTC", "USDT"):
        total = sum(Decimal(each["change"]) for each in saved if each["asset"] == asset)
        assert total == Decimal(held[asset]["available"]) + Decimal(held[asset]["frozen"])


def test_a_statement_is_filtered_and_its_texts_stay_text_in_the_page_and_a_spreadsheet(
    venue, visit
):
    reasons = ["=1+1", 'a;@b,"c"', MARKUP, "trade"]
    for reason in reasons:
        detail = {"m": "X", "f": "0", "a": {}}
        venue.call("asset.update", LARGEST_USER, 0, "ETH", reason, "-x", "1", detail)
    venue.call("asset.update", LARGEST_USER, 0, "ETH", "out", LARGEST_USER, "-0.0000000000000001")
    page = visit(timezone_id="UTC")
    sign_in(page, venue, LARGEST_USER, BTC="1")
    statement = page.locator("#statement")

    press(page, "Statement")
    statement.get_by_label("Asset").select_option("ETH")
    expect(statement.locator("td[data-title=Kind]")).to_have_text(["out", *reversed(reasons)])
    last = ["-0.0000000000000001", "3.9999999999999999", f"Reference {LARGEST_USER}"]
    expect(cells(page, "#statement", "out")).to_contain_text(last)
    assert page.locator("main img").count() == 0

    saved = list(csv.DictReader(io.StringIO(saved_text(page, statement, "Save as CSV"))))
    assert [each["kind"] for each in saved] == ["'=1+1", 'a;\'@b,"c"', MARKUP, "trade", "out"]
    assert [each["reference"] for each in saved] == [*["'-x"] * 4, str(LARGEST_USER)]
    assert saved[-1]["change"] == "-0.0000000000000001"

    day = datetime.fromisoformat(saved[0]["time_utc"]).astimezone(UTC).date()
    statement.get_by_label("To").fill(str(day - timedelta(1)))
    expect(rows(page, "#statement")).to_have_text(["No balance changed in this time."])
    statement.get_by_label("From").fill(str(day))
    expect(statement).to_contain_text("The first day is after the last.")
    statement.get_by_label("To").fill(str(day))
    expect(statement).to_contain_text("=1+1")

    press(page, "Sign out")
    expect(rows(page, "#statement")).to_have_text(["Sign in to see your statement."])
