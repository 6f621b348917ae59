"""The operator's overview and journal, in a real browser."""

import json
from decimal import Decimal

from tests.support.console import (
    LARGEST_USER,
    MARKUP,
    TOKEN,
    answer,
    cells,
    expect,
    lose_an_answer,
    press,
    question,
    rows,
    saved_text,
    type_in,
)


def test_the_operator_unlocks_sees_the_health_first_and_signs_out(venue, visit, user):
    venue.call("apikey.create", user, ["read"])
    page, path = visit("operate"), venue.data / "master.key"
    type_in(page, "#unlock", token="wr\u20acng")
    expect(page.locator("#unlock-error")).to_have_text("That is not the operator’s token.")
    assert page.locator("#health").count() == 0
    type_in(page, "#unlock", token=TOKEN)
    expect(page.locator("#operate > :first-child li")).to_have_text("Nothing is wrong.")

    path.rename(path.with_name("elsewhere"))
    try:
        page.get_by_role("link", name="Users").click()
        expect(page.locator("#conditions")).to_contain_text("Not ready: no API key works here")
    finally:
        path.with_name("elsewhere").rename(path)
    expect(page.locator("#conditions")).to_have_text("Nothing is wrong.")

    press(page, "Sign out")
    expect(page.locator("#unlock")).to_be_visible()
    assert TOKEN not in page.evaluate("() => JSON.stringify(sessionStorage)")


def test_a_market_is_halted_auctioned_and_retired(venue, visit, operate, user, market):
    page, traders_page = operate(), visit(f"trade/{market}")

    def act(verb, title, phase, choice=None):
        press(page, f"{verb}: {market}")
        answer(page, f"{title} {market}?", choice or verb)
        name = page.get_by_role("cell", name=market, exact=True)
        expect(rows(page, "#phases").filter(has=name).locator(".tag")).to_have_text(phase)
        expect(question(page)).to_have_count(0)
        assert venue.call("market.detail", market)["phase"] == phase

    act("Halt", "Halt", "open", "Back")
    act("Halt", "Halt", "halted")
    act("Resume", "Resume", "open")
    act("Start auction", "Start auction on", "call")
    venue.deposit(user, BTC="3", USDT="30")
    venue.sell(user, "1", at="10", market=market, fees=("0.0003", "0.0003"))
    venue.buy(user, "1", at="20", market=market)
    act("Execute auction", "Execute auction on", "open")
    expect(page.locator("#phase-note")).to_have_text("1 traded at 15.")
    earned = venue.call("asset.fees")["USDT"]
    assert Decimal(earned) >= Decimal("0.0045")
    expect(cells(page, "#house", "USDT").last).to_contain_text(f"{Decimal(earned):,}")

    venue.sell(user, "1", at="30", market=market)
    press(page, f"Retire: {market}")
    expect(question(page).locator("dd")).to_have_text(["1", "0"])
    page.keyboard.press("Escape")
    act("Retire", "Retire", "retired", "Retire for ever")
    expect(traders_page.locator("#obstacle")).to_have_text("This market has closed for good.")
    expect(traders_page.get_by_role("link", name=market, exact=True)).to_have_count(0)

    expect(page.locator("#reconciled")).to_contain_text("The books balance")
    expect(cells(page, "#reconciliation", "BTC").nth(1)).to_have_attribute("data-title", "Opening")
    expect(page.locator("#plot-commit .keys")).to_contain_text("mean")
    press(page, "Take one")
    answer(page, "Take a snapshot?", "Take it")
    expect(page.locator("#snapshots")).to_contain_text("kept")


def test_a_proof_is_published_once_and_its_report_is_shown(venue, operate, user):
    venue.deposit(user, ETH="3")
    page = operate()

    lose_an_answer(page, "proof.publish")
    press(page, "Publish a proof")
    answer(page, "Publish a proof of liabilities?", "Publish")
    expect(question(page)).to_contain_text("The change may have been made.")
    between = venue.call("server.status")["sequence"]
    press(question(page), "Send again")

    expect(page.locator("#proof-note")).to_contain_text("Published.")
    report = venue.call("proof.report")
    assert report["sequence"] <= between
    expect(page.locator("#report")).to_contain_text(report["root"])
    owed = f"{Decimal(report['totals']['ETH']):,}"
    expect(cells(page, "#liabilities", "ETH").last).to_contain_text(owed)
    assert json.loads(saved_text(page, page, "Save the report")) == report


def test_the_journal_is_searched_and_the_slider_shows_any_moment(venue, operate, market):
    user = LARGEST_USER - 3
    venue.deposit(user, BTC="1")
    order = venue.call("order.put_limit", user, 0, market, 1, "1", "9000", "0", "0", MARKUP)
    while_it_rested = venue.call("server.status")["sequence"]
    venue.call("order.cancel", user, market, order["id"])
    page = operate("journal")

    page.locator("#filters [name=user]").fill(str(user))
    page.locator("#filters [name=kind]").select_option("order.put_limit")
    expect(page.locator("#journal tr")).to_have_count(1)
    page.locator("#journal tr", has_text=f"user {user} {market} sell 1 at 9000 “{MARKUP}”").click()
    expect(page.locator(".story")).to_contain_text(f"source={MARKUP}")
    expect(page.locator(".story li")).to_contain_text("rested")
    assert page.locator("main img").count() == 0

    press(page, "Show this moment")
    expect(page.locator("#past-note")).to_contain_text(f"After {while_it_rested:,},")
    expect(page.locator("#past-book .asks")).to_contain_text("9,000.00")
    expect(page.locator("#past-balances td")).to_have_text(["BTC", "0.00", "1.00"])
    slider = page.get_by_role("slider")
    expect(slider).not_to_have_attribute("max", str(while_it_rested))  # it grows each second
    slider.press("ArrowRight")
    expect(page.locator("#past-balances td")).to_have_text(["BTC", "1.00", "0.00"])
    box = slider.bounding_box()
    slider.hover(position={"x": box["width"] - 8, "y": box["height"] / 2})
    page.mouse.down()
    page.mouse.move(box["x"], box["y"], steps=4)
    page.mouse.up()
    expect(page.locator("#past-book")).to_have_text("The market did not exist yet.")
