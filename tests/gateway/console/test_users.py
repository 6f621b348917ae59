"""The operator looks a user up and changes them, in a real browser."""

import json

from tests.support.console import (
    LARGEST_USER,
    MARKUP,
    answer,
    cells,
    expect,
    lose_an_answer,
    offer_key,
    open_orders,
    press,
    question,
    rows,
    saved_text,
    type_in,
)


def look_up(page, user):
    type_in(page, "#lookup", user=str(user))
    expect(page.locator("#user:visible #user-name")).to_have_text(f"User {user}")


def available(venue, user, asset="BTC", account=0):
    return venue.call("asset.query", user, account, asset)[asset]["available"]


def test_a_user_past_2_to_the_53_is_looked_up_and_suspended(venue, operate, market):
    user = LARGEST_USER - 2
    venue.deposit(user, BTC="5", USDT="100")
    venue.call("asset.update", user, 1, "ETH", "gift", 1, "7")
    venue.sell(user, "1", at="10", market=market)
    venue.buy(user, "1", at="10", market=market)
    venue.call("order.put_limit", user, 0, market, 1, "2", "50", "0", "0", MARKUP)
    venue.call("order.put_stop_market", user, 0, market, 2, "20", "15", "0")
    page = operate("users")

    type_in(page, "#lookup", user=str(LARGEST_USER + 1))
    expect(page.locator("#lookup-note")).to_contain_text("is a whole number from 0 to")
    look_up(page, user)
    expect(cells(page, "#user-balances", "BTC")).to_have_text(["BTC", "3.00", "2.00"])
    expect(cells(page, "#user-balances", "ETH in account 1")).to_contain_text(["7.00"])
    expect(cells(page, "#user-orders", MARKUP)).to_contain_text(["Sell", "50.00", "2.0000"])
    press(page, "Stops")
    expect(cells(page, "#user-stops", "on a rise to 15.00")).to_contain_text(["20 USDT"])
    press(page, "Order history")
    expect(page.locator("#user-history td:last-child")).to_have_text(["Filled", "Filled"])
    press(page, "Statement")
    page.locator("#user-statement").get_by_label("Account").select_option("1")
    expect(rows(page, "#user-statement")).to_contain_text(["gift+7"])
    assert '"ETH","gift",7,7' in saved_text(page, page, "Save as CSV")

    press(page, "Suspend")
    answer(page, f"Suspend user {user}?", "Suspend")
    expect(page.locator("#standing")).to_have_text("Suspended")
    assert venue.call("user.query", user)["suspended"] and open_orders(venue, user) == []
    press(page, "Resume")
    answer(page, f"Resume user {user}?", "Resume")
    expect(page.locator("#standing")).to_have_text("Active")

    look_up(page, user - 10)
    expect(page.locator("#user-balances")).to_contain_text("This user holds nothing.")
    assert "gift" not in page.locator("#user").text_content()


def test_money_moves_only_after_a_question_and_once_for_a_reference(venue, operate, user):
    page = operate(f"users/{user}")
    form = page.locator("#credit")

    type_in(page, "#credit", amount="1,500", reference="wire 7")
    answer(page, "The amount has two meanings", "1500 BTC")
    answer(page, f"Credit 1,500 BTC to user {user}?", "Back")
    assert available(venue, user) == "0"
    type_in(page, "#credit", amount="1500")
    question(page).get_by_role("button", name="Credit").dblclick()
    expect(page.locator("#credit-note")).to_have_text(f"Credited 1,500 BTC to user {user}.")
    type_in(page, "#credit", amount="1500", reference="wire 7")
    press(question(page), "Credit")
    expect(question(page)).to_contain_text("Nothing more has moved.")
    press(question(page), "Back")
    assert available(venue, user) == "1500"

    form.get_by_label("Action").select_option("Debit")
    type_in(page, "#credit", amount="2000", reference="")
    answer(page, f"Debit 2,000 BTC from user {user}?", "Debit")
    expect(question(page)).to_contain_text("does not cover the amount. Nothing was changed.")
    press(question(page), "Back")
    type_in(page, "#credit", amount="0,5")
    answer(page, f"Debit 0.5 BTC from user {user}?", "Debit")
    expect(cells(page, "#user-balances", "BTC")).to_have_text(["BTC", "1,499.50", "0.00"])

    venue.call("asset.house_transfer", user, 0, "BTC", "funds", 1, "-9.5")
    form.get_by_label("Action").select_option("Pay from the house")
    form.get_by_label("Asset").select_option("BTC in account 1")
    type_in(page, "#credit", amount="2")
    answer(page, f"Pay 2 BTC from the house to user {user}?", "Pay")
    expect(page.locator("#user-balances")).to_contain_text("BTC in account 1")
    assert available(venue, user, account=1) == "2"


def test_a_change_whose_answer_is_lost_is_done_once_even_after_a_reload(venue, operate, user):
    page = operate(f"users/{user}")

    lose_an_answer(page, "asset.update")
    type_in(page, "#credit", amount="5")
    press(question(page), "Credit")
    expect(question(page)).to_contain_text("The change may have been made.")
    press(question(page), "Send again")
    expect(page.locator("#credit-note")).to_contain_text("Credited 5 BTC")
    assert available(venue, user) == "5"

    lose_an_answer(page, "asset.update")
    type_in(page, "#credit", amount="5")  # that one was answered, so this is another
    press(question(page), "Credit")
    expect(page.locator("#unanswered")).to_contain_text(f"Credit 5 BTC to user {user}")
    page.reload()
    type_in(page, "#credit", amount="5")
    expect(question(page)).to_contain_text("no answer came")
    press(question(page), "Send again")
    expect(page.locator("#doubts")).to_be_hidden()
    assert available(venue, user) == "10"

    lose_an_answer(page, "apikey.create")
    press(page, "Make a key")
    press(question(page), "Make the key")
    expect(question(page)).to_contain_text("The change may have been made.")
    press(question(page), "Back")
    press(page.locator("#doubts"), "Send again")
    press(question(page), "Send again")
    expect(question(page)).to_contain_text("shown only now")
    [key] = venue.call("apikey.list", user)
    expect(question(page)).to_contain_text(key["access_key"])


def test_fees_are_set_as_percentages_and_removed(venue, operate, user):
    page = operate(f"users/{user}")

    type_in(page, "#set-fees", maker="0", taker="100")
    expect(page.locator("#fees-note")).to_have_text("The taker’s fee must be under 100%.")
    page.locator("#set-fees").get_by_label("Market").select_option("ETHUSDT")
    type_in(page, "#set-fees", taker="0,15")
    expect(question(page).locator("dd")).to_have_text(["0%", "0.15%", "0.1% / 0.2%"])
    answer(page, f"Set the fees of user {user} on ETHUSDT?", "Set fees")

    expect(cells(page, "#user-fees", "ETHUSDT")).to_have_text(["ETHUSDT", "0%", "0.15%", "Remove"])
    fees = {"market": "ETHUSDT", "taker": "0.0015", "maker": "0"}
    assert venue.call("user.query", user)["fees"] == [fees]
    press(page, "Remove the fees for ETHUSDT")
    answer(page, f"Remove the fees of user {user} on ETHUSDT?", "Remove")
    expect(rows(page, "#user-fees")).to_have_text(["This user pays each market’s own fees."])


def test_a_new_keys_secret_is_shown_once_and_works_until_it_is_revoked(visit, operate, user):
    page, traders_page = operate(f"users/{user}"), visit()

    press(page, "Make a key")
    answer(page, f"Make a key for user {user}?", "Make the key")
    key = json.loads(saved_text(page, question(page), "Save as a file"))
    expect(question(page).locator("dd")).to_have_text(list(key.values()))
    press(question(page), "I have kept them")
    expect(question(page)).to_have_count(0)
    expect(page.locator("#keys-note")).to_have_text("The key is made.")
    kept = page.content() + page.evaluate("() => JSON.stringify([sessionStorage, localStorage])")
    assert key["secret_key"] not in kept and key["token"] not in kept

    offer_key(traders_page, key)
    expect(traders_page.locator("#user-id")).to_have_text(f"User {user}")
    press(page, f"Revoke key {key['access_key']}")
    answer(page, f"Revoke this key of user {user}?", "Revoke")
    expect(rows(page, "#user-keys")).to_have_text(["This user has no keys."])
    expect(traders_page.locator("#sign-in-error")).to_have_text("The key is no longer valid.")
