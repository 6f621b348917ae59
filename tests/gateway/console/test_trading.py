"""Placing, amending and cancelling, in a real browser."""

import re

from tests.support.console import (
    answer,
    cells,
    choose,
    expect,
    lose_an_answer,
    open_orders,
    place,
    press,
    question,
    rows,
    sign_in,
    type_in,
)


def trade_at(venue, market, price):
    venue.call("market.self_deal", market, "1", price, 1)


def test_an_order_rests_and_fills_and_every_panel_follows(venue, trade, user):
    page = trade("BTCUSDT")
    expect(page.locator("#book")).to_contain_text("No bids")
    expect(rows(page, "#deals")).to_have_text(["No trades yet."])
    sign_in(page, venue, user, USDT="1000")

    place(page, "Buy", "2", "100.5")
    bids = page.locator("#book .bids .level.own")
    expect(bids.locator("> span")).to_have_text(["100.50", "2.0000", "2.0000"])
    [order] = venue.call("order.pending", user, 0, None, 0, 0, 9)["records"]
    expect(page.locator("#outcome")).to_have_text(
        f"Order {order['id']} on BTC/USDT is in the book."
    )
    expect(cells(page, "#orders", "Limit").first).to_have_text(str(order["id"]))

    venue.deposit(user + 1, BTC="2")
    venue.sell(user + 1, "2", at="100.5")
    expect(bids).to_have_count(0)
    expect(page.locator("#deals")).to_contain_text("100.50")
    expect(page.locator("#candle")).to_contain_text("C 100.50")
    expect(cells(page, "#balances", "USDT")).to_have_text(["USDT", "798.799", "0.00"])
    press(page, "Fills")
    expect(page.locator("#fills td")).to_contain_text(["Buy", "100.50", "2.0000", "0.201 USDT"])


def test_an_order_is_amended_under_its_id_in_the_market_shown(venue, trade, user, market):
    page = trade(market)  # the first market of the same two assets is another
    sign_in(page, venue, user, USDT="1000")
    place(page, "Buy", "2", "100")
    expect(page.locator("#order-count")).to_have_text("(1)")
    [order] = venue.call("order.pending", user, 0, market, 0, 0, 9)["records"]

    press(page, f"Amend order {order['id']}")
    page.keyboard.press("Enter")
    expect(question(page)).to_contain_text("Change the price or the amount.")
    type_in(page, ".question form", amount="20")
    expect(question(page)).to_contain_text("You do not have enough USDT available")
    type_in(page, ".question form", amount="3", price="10")
    answer(page, "Buy 90% below the market?", "Back")
    type_in(page, ".question form", price="101,5")

    expect(cells(page, "#orders", "101.50")).to_contain_text([str(order["id"]), "3.0000"])
    assert open_orders(venue, user) == [("101.5", "3")]
    press(page, f"Cancel order {order['id']}")
    expect(rows(page, "#orders")).to_have_text(["No open orders."])


def test_a_stop_waits_fires_and_is_refused_once_the_price_has_passed(venue, trade, user, market):
    trade_at(venue, market, "100")
    page = trade(market)
    sign_in(page, venue, user, BTC="3", USDT="500")

    place(page, "Sell", "1", "89", "Stop limit", stop="90")
    expect(page.locator("#outcome")).to_contain_text("is waiting for its stop price")
    place(page, "Buy", "1", kind="Stop market", stop="120")
    expect(rows(page, "#orders")).to_contain_text(["on a rise to 120.00", "on a fall to 90.00"])

    trade_at(venue, market, "85")
    expect(rows(page, "#orders")).to_contain_text(["on a rise to 120.00", "Limit89.00"])
    place(page, "Sell", "1", kind="Stop market", stop="90")
    expect(page.locator("#outcome")).to_contain_text("waits for a fall must be below the last")
    rows(page, "#orders").first.get_by_role("button", name="Cancel").click()
    expect(cells(page, "#balances", "USDT")).to_have_text(["USDT", "500.00", "0.00"])


def test_cancel_all_asks_and_takes_one_market_or_all(venue, trade, user, market):
    trade_at(venue, market, "100")
    page = trade(market)
    sign_in(page, venue, user, USDT="1000")
    venue.buy(user, "1", at="1", market="ETHUSDT")
    venue.buy(user, "1", at="99", market=market)
    place(page, "Buy", "1", kind="Stop market", stop="110")
    expect(page.locator("#order-count")).to_have_text("(3)")

    press(page, "Cancel all")
    expect(question(page).locator("dd")).to_have_text(["2 orders", "3 orders"])
    page.keyboard.press("Enter")  # the focus starts on the way back
    expect(question(page)).to_have_count(0)
    assert len(open_orders(venue, user)) == 2
    press(page, "Cancel all")
    answer(page, "Cancel all orders?", f"Only {market}")
    expect(rows(page, "#orders")).to_contain_text(["ETH/USDT"])
    expect(page.locator("#order-count")).to_have_text("(1)")
    press(page, "Cancel all")
    answer(page, "Cancel all orders?", "Cancel them")
    expect(rows(page, "#orders")).to_have_text(["No open orders."])


def test_a_share_of_the_balance_allows_for_the_users_own_fee_and_the_step(venue, trade, user):
    venue.call("user.set_fees", user, None, "0.05", "0.01")
    page = trade("STEPPED")
    sign_in(page, venue, user, USDT="1000", BTC="0.999")
    amount = page.locator("#ticket [name=amount]")
    expect(page.locator("#estimate")).to_contain_text("1% / 5%")

    press(page, "50%")
    expect(page.locator("#outcome")).to_contain_text("The price must be a number")
    page.locator("#ticket [name=price]").fill("100")
    press(page, "50%")
    expect(amount).to_have_value("4.76")  # 500 / 105
    choose(page, "Sell")
    press(page, "25%")
    expect(amount).to_have_value("0.24")

    venue.deposit(user + 1, BTC="20")
    venue.sell(user + 1, "5", at="100", market="STEPPED")
    venue.sell(user + 1, "15", at="104", market="STEPPED")
    choose(page, "Buy", "Market")
    press(page, "100%")
    expect(amount).to_have_value("9.34")  # 5 + (1000 / 1.05 - 500) / 104
    press(page, "Buy BTC")
    expect(page.locator("#outcome")).to_contain_text("is filled")
    expect(cells(page, "#balances", "USDT")).to_have_text(["USDT", "1.072", "0.00"])


def test_an_order_far_from_the_market_asks_first(venue, trade, user, market):
    trade_at(venue, market, "64000")
    venue.deposit(user + 1, USDT="10000")
    venue.buy(user + 1, "0.1", at="63990", market=market)
    venue.buy(user + 1, "1", at="700", market=market)
    page = trade(market)
    sign_in(page, venue, user, BTC="5")
    before = venue.call("server.status")["sequence"]

    place(page, "Sell", "1", "600")
    expect(question(page).locator("dd")).to_have_text(["1 BTC", "600.00 USDT", "64,000.00 USDT"])
    answer(page, "Sell 99% below the market?", "Back")
    place(page, "Sell", "1", kind="Market")
    answer(page, "Sell at prices that reach 98.9% below the market?", "Back")
    place(page, "Sell", "1", "6000", "Stop limit", stop="60000")
    answer(page, "Sell 90% below its stop price?", "Back")
    assert venue.call("server.status")["sequence"] == before

    place(page, "Sell", "0.01", "60800")  # 5% is near enough
    expect(page.locator("#outcome")).to_contain_text("is filled. Its average price is 63,990.00.")
    place(page, "Sell", "1", "639900")
    answer(page, "Sell 900% above the market?", "Sell anyway")
    expect(rows(page, "#orders")).to_contain_text("639,900.00")


def test_a_number_with_two_meanings_is_asked_about(venue, trade, user, market):
    page = trade(market)
    sign_in(page, venue, user, BTC="2000")

    place(page, "Sell", "0,01", "50,000")  # a price has two decimals, so each has one meaning
    expect(page.locator("#order-count")).to_have_text("(1)")
    place(page, "Sell", "1,500", "50 000,5")
    expect(question(page).get_by_role("button")).to_have_text(["Back", "1500 BTC", "1.5 BTC"])
    answer(page, "The amount has two meanings", "1.5 BTC")

    expect(page.locator("#order-count")).to_have_text("(2)")
    assert open_orders(venue, user) == [("50000.5", "1.5"), ("50000", "0.01")]


def test_an_order_whose_answer_is_lost_is_placed_once_after_a_reload(venue, trade, user, market):
    page = trade(market)
    sign_in(page, venue, user, USDT="1000")
    lose_an_answer(page, "spots:createOrder")

    place(page, "Buy", "1", "100")
    expect(page.locator("#outcome")).to_contain_text("may have been placed. Sending it again")
    page.reload()
    expect(page.locator("#order-count")).to_have_text("(1)")
    place(page, "Buy", "1", "100")

    expect(page.locator("#outcome")).to_contain_text("is in the book. It was sent more than once")
    assert open_orders(venue, user) == [("100", "1")]
    place(page, "Buy", "1", "100")  # once it is answered, the same again is another order
    expect(page.locator("#order-count")).to_have_text("(2)")


def test_a_double_click_or_a_held_enter_acts_once_however_quick_the_answer(
    venue, trade, user, market
):
    page = trade(market)
    sign_in(page, venue, user, USDT="1000")
    count = page.locator("#order-count")

    def click_again():
        page.mouse.down(click_count=2)
        page.mouse.up(click_count=2)

    page.locator("#ticket [name=price]").fill("100")
    page.locator("#ticket [name=amount]").fill("1")
    page.keyboard.down("Enter")
    expect(count).to_have_text("(1)")
    expect(page.locator("#ticket")).to_have_attribute("aria-busy", "false")
    page.keyboard.down("Enter")
    page.keyboard.up("Enter")
    press(page, "Buy BTC")
    expect(count).to_have_text("(2)")
    click_again()
    page.get_by_role("button", name="Cancel order").first.click()
    expect(count).to_have_text("(1)")
    click_again()

    place(page, "Buy", "2", "100")
    expect(rows(page, "#orders").first).to_contain_text("2.0000")
    assert open_orders(venue, user) == [("100", "2"), ("100", "1")]


def test_the_phase_and_band_are_shown_and_each_refusal_is_in_a_traders_words(venue, trade, user):
    page = trade("GUARDED")
    sign_in(page, venue, user, USDT="1000", BTC="1")
    expect(page.locator("#day")).to_contain_text("Price bandNone")

    def refused(words, *order, **more):
        place(page, *order, **more)
        expect(page.locator("#outcome.error")).to_have_text(re.compile(re.escape(words)))

    refused("No one is selling BTC right now.", "Buy", "1", kind="Market")
    trade_at(venue, "GUARDED", "100")
    refused("The price must be a multiple of 0.5, such as 100 or 100.5.", "Buy", "1", "100.2")
    refused("The amount takes up to 4 decimal places.", "Buy", "0.00001", "100")
    refused("It must be worth at least 5 USDT.", "Buy", "0.01", "100")
    refused("You do not have enough BTC available.", "Sell", "2", "100")
    expect(page.locator("#day")).to_contain_text("Price band90.00 – 110.00")
    place(page, "Sell", "1", "80")
    expect(question(page)).to_contain_text("outside the price band")
    press(question(page), "Sell anyway")
    expect(page.locator("#outcome")).to_contain_text("you cannot sell below 90.00 USDT.")

    venue.sell(user, "1", at="100", market="GUARDED")
    page.get_by_label("Post only").check()
    refused("would trade at once, and a post-only order must not.", "Buy", "1", "100")
    venue.buy(user, "1", at="99", market="GUARDED")
    refused("as many open orders as GUARDED allows, 2.", "Buy", "1", "98")

    expect(page.locator("#phase")).to_have_text("Open")
    venue.call("market.halt", "GUARDED")
    expect(page.locator("#phase")).to_have_text("Halted")
    refused("Trading is halted. You can cancel orders", "Buy", "1", "98")
    venue.call("call.start", "GUARDED")
    expect(page.locator("#obstacle")).to_contain_text("A call auction is under way.")
    venue.call("user.suspend", user)
    refused("The operator has suspended your trading.", "Buy", "1", "98")


def test_a_trader_needs_no_mouse(venue, visit, user, market):
    venue.deposit(user + 1, USDT="1000")
    for price in ("99", "98"):
        venue.buy(user + 1, "1", at=price, market=market)
    venue.deposit(user, USDT="1000")
    key = venue.call("apikey.create", user, ["read", "trade"])
    page = visit(f"trade/{market}")
    focus = page.locator(":focus")

    def keys(*names):
        for name in names:
            page.keyboard.press(name)

    def tab_to(name):
        for _ in range(20):
            keys("Tab")
            if (focus.get_attribute("aria-label") or focus.inner_text()).startswith(name):
                return
        raise AssertionError(f"Tab does not reach {name}")

    tab_to("Sign in")
    keys("Enter")
    for part in ("access_key", "secret_key", "token"):
        page.keyboard.insert_text(key[part])
        keys("Enter" if part == "token" else "Tab")
    expect(page.locator("#user-id")).to_have_text(f"User {user}")
    keys(*["Shift+Tab"] * 4, "Enter")  # past the list of markets, to the form
    expect(focus).to_have_value("buy")
    keys("Shift+Tab", "ArrowDown", "ArrowDown")
    expect(page.locator("#book .picked")).to_contain_text("98.00")
    keys("Enter", "2", "Enter")
    expect(page.locator("#order-count")).to_have_text("(1)")
    assert open_orders(venue, user) == [("98", "2")]

    tab_to("Amend order")
    keys("Enter", "Escape")
    expect(focus).to_have_text("Amend")
    keys("Tab", "Enter")
    expect(rows(page, "#orders")).to_have_text(["No open orders."])
    expect(page.locator("#orders :focus")).to_have_count(1)
