"""Connecting and signing in, and what the page says when it cannot, in a real browser."""

import os
import signal

from tests.support.browser import open_page
from tests.support.console import (
    TOKEN,
    cells,
    expect,
    offer_key,
    place,
    press,
    rows,
    sign_in,
    type_in,
)
from tests.support.server import CONFIG
from tests.support.tls import Certificates


def test_a_wrong_key_is_told_which_part_is_wrong(venue, visit, user):
    page = visit()
    key = venue.call("apikey.create", user, ["read"])
    blind = venue.call("apikey.create", user, ["trade"])

    for wrong, words in [
        (key | {"secret_key": "x"}, "The secret key does not fit this access key."),
        (key | {"access_key": "x"}, "The exchange does not know this access key."),
        (key | {"token": "x"}, "The token is wrong, or its key is revoked."),
        (key | {"secret_key": " "}, "Give all three parts of the key."),
        (blind, "This key may not read your account."),
    ]:
        offer_key(page, wrong)
        expect(page.locator("#sign-in-error")).to_contain_text(words)
        assert "GET" not in page.locator("#sign-in-error").inner_text()

    offer_key(page, key)
    expect(page.locator("#user-id")).to_have_text(f"User {user}")
    page.get_by_role("link", name="ETH/USDT").click()
    expect(page.locator("#market-name")).to_have_text("ETH/USDT")
    place(page, "Buy", "1", "1")
    expect(page.locator("#outcome")).to_contain_text("This key may not trade.")


def test_the_page_reconnects_by_itself_and_signs_out_a_revoked_key(venue, visit, user, market):
    page = visit(f"trade/{market}")
    key = sign_in(page, venue, user, USDT="10")

    os.kill(venue.follower_pids()["websocket"], signal.SIGKILL)
    venue.buy(user, "1", at="7", market=market)

    expect(page.locator("#book .bids")).to_contain_text("7.00")
    expect(page.locator("#orders")).to_contain_text("7.00")
    venue.call("apikey.revoke", key["access_key"])
    expect(page.locator("#sign-in-error")).to_have_text("The key is no longer valid.")
    expect(rows(page, "#balances")).to_have_text(["Sign in to see your balances."])


def test_a_page_that_cannot_connect_says_why(visit):
    page = visit(f"token={TOKEN}")
    banner = page.locator("#banner")

    page.route("**/console/setup", lambda route: route.fulfill(status=502, body="<h1>Bad</h1>"))
    page.reload()
    expect(banner).to_contain_text("such as a proxy, answered with HTTP status 502")
    expect(page.locator("#connection")).to_have_text("Offline")
    page.get_by_role("link", name="Operate").click()  # the health is needed most at such a time
    expect(page.locator("#conditions")).to_have_text("Nothing is wrong.")
    page.unroute("**/console/setup")
    page.context.set_offline(True)
    expect(banner).to_contain_text("This device is offline.")
    page.context.set_offline(False)

    expect(page.locator("#connection")).to_have_text("Live")
    expect(banner).to_be_hidden()


def test_a_blocked_websocket_and_a_stopped_exchange_are_told_apart(browser, make_server):
    """The server has room for one WebSocket, which another page has taken."""
    config = f'{CONFIG}\n[rpc]\ntoken = "{TOKEN}"\n[web]\nrpc = false\n'
    server = make_server(f"{config}[websocket]\nconnections_max = 1\n", token=TOKEN).start()
    first = open_page(browser, f"http://{server.web}/")
    expect(first.locator("#connection")).to_have_text("Live")

    page = open_page(browser, f"http://{server.web}/#token={TOKEN}")
    blocked = f"its WebSocket at ws://{server.web}/websocket does not open"
    expect(page.locator("#banner")).to_contain_text(blocked)
    server.deposit(1, USDT="10")
    server.buy(1, "1", at="7")
    sign_in(page, server, 1)
    page.get_by_role("button", name="Cancel order").click()  # that needs no WebSocket
    expect(page.locator("#account-note")).to_have_text("Order 1 is cancelled.")

    page.evaluate("() => { location.hash = 'operate/users/1' }")
    expect(page.locator("#no-rpc")).to_be_visible()
    expect(page.locator("#user-name")).to_have_text("User 1")
    type_in(page, "#credit", amount="5")
    press(page.locator(".question"), "Credit")
    expect(page.locator(".question")).to_contain_text("The config has web.rpc = false")
    assert server.call("asset.query_all", 1)["0"].keys() == {"USDT"}

    server.stop()
    expect(page.locator("#banner")).to_contain_text(
        f"The exchange at {server.web} cannot be reached"
    )
    expect(page.locator("#conditions")).to_contain_text("The health is unknown")
    for each in (first, page):
        each.context.close()


def test_with_only_a_certificate_a_trader_needs_one_port(browser, make_server, tmp_path):
    """The WebSocket API has the original server's habits here, which the page must bear too."""
    habits = '[websocket]\ndialect = "classic"\nstate_update = "object"\nasset_update = "object"'
    server = make_server(f"{CONFIG}\n{habits}\n[web]\n{Certificates(tmp_path).settings}").start()
    page = open_page(browser, "about:blank", ignore_https_errors=True)
    urls = []
    for event in ("request", "websocket"):
        page.on(event, lambda each: urls.append(each.url))
    page.goto(f"https://{server.web}/")
    expect(page.locator("#connection")).to_have_text("Live")
    sign_in(page, server, 1, USDT="1000")

    place(page, "Buy", "2", "100.5")
    expect(page.locator("#book .bids .level")).to_have_count(1)
    server.deposit(2, BTC="2")
    server.sell(2, "2", at="100.5")

    expect(page.locator("#deals")).to_contain_text("100.50")
    expect(cells(page, "#balances", "USDT")).to_have_text(["USDT", "798.799", "0.00"])
    expect(page.locator("#last")).to_have_text("100.50")
    press(page, "Statement")
    expect(rows(page, "#statement")).to_have_count(4)
    assert f"wss://{server.web}/websocket" in urls
    assert {url.split("/")[2] for url in urls} == {server.web}
    assert page.errors == []
    page.context.close()
