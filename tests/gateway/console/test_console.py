"""The console in a real browser, on one server. Each test has its own users and prices."""

import os
import re
import signal

import pytest

from tests.support.browser import chromium, open_page
from tests.support.server import CONFIG, Server
from tests.support.tls import Certificates

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect

TOKEN = "operator"
MARKUP = "<img src=x onerror=alert(1)>"
BLOCKS = '[markets.BLOCKS]\nstock = "BTC"\nmoney = "USDT"\nstock_prec = 4\nmoney_prec = 2\n'


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    config = f'{CONFIG}\n{BLOCKS}\n[rpc]\ntoken = "{TOKEN}"\n'
    with Server(tmp_path_factory.mktemp("console"), config, token=TOKEN) as server:
        yield server.start()


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser, server):
    def visit(fragment=f"token={TOKEN}", **options):
        page = open_page(browser, f"http://{server.web}/#{fragment}", **options)
        expect(page.locator("#connection")).to_have_text("Live")
        return page

    yield visit
    for context in browser.contexts:
        context.close()


def sign_in(page, server, user, **amounts):
    server.deposit(user, **amounts)
    key = server.call("apikey.create", user, ["read", "trade"])
    page.get_by_role("button", name="Sign in", exact=True).click()
    for name in ("access_key", "secret_key", "token"):
        page.locator(f"#sign-in [name={name}]").fill(key[name])
    page.keyboard.press("Enter")
    expect(page.locator("#balances")).to_contain_text("USDT")
    return key


def place(page, side, amount, price=None, kind="Limit"):
    page.get_by_role("radio", name=side).check()
    page.get_by_role("radio", name=kind).check()
    if price:
        page.locator("#ticket [name=price]").fill(price)
    page.locator("#ticket [name=amount]").fill(amount)
    expect(page.locator("#place")).to_be_enabled()
    page.keyboard.press("Enter")


def cells(page, body, text):
    return page.locator(f"{body} tr", has_text=text).locator("td")


def operate(page):
    page.get_by_role("link", name="Operate").click()
    expect(page.locator("#journal-note")).to_contain_text("live")


def test_a_trader_places_fills_and_cancels_and_the_operator_looks_back(server, visit):
    page = visit()
    expect(page.locator("#book")).to_contain_text("No bids")
    expect(page.locator("#deals")).to_have_text("No trades yet.")
    sign_in(page, server, 1, USDT="1000")

    place(page, "Buy", "2", "100.5")
    bids = page.locator("#book .bids .level")
    expect(bids.locator("> span")).to_have_text(["100.50", "2.0000", "2.0000"])
    while_it_rested = server.call("server.status")["sequence"]

    server.deposit(2, BTC="2")
    server.sell(2, "2", at="100.5")
    expect(bids).to_have_count(0)
    expect(page.locator("#deals")).to_contain_text("100.50")
    expect(page.locator("#candle")).to_contain_text("C 100.50")
    expect(cells(page, "#balances", "USDT")).to_have_text(["USDT", "798.799", "0.00"])
    page.get_by_role("button", name="Fills").click()
    expect(page.locator("#fills td")).to_contain_text(["Buy", "100.50", "2.0000", "0.201 USDT"])

    page.get_by_role("button", name="Open orders").click()
    place(page, "Sell", "1", "120", "Post only")
    expect(page.locator("#book .asks .level.own")).to_contain_text("120.00")
    page.get_by_role("button", name="Cancel order").click()
    expect(page.locator("#orders")).to_have_text("No open orders.")
    expect(page.locator("#book")).to_contain_text("No asks")

    operate(page)
    expect(cells(page, "#past-balances", "BTC")).to_have_text(["BTC", "2.000", "0.00"])
    slider = page.get_by_role("slider")
    box, last = slider.bounding_box(), int(slider.get_attribute("max"))
    middle = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + box["width"] - 8, middle)
    page.mouse.down()
    page.mouse.move(box["x"] + 8 + (box["width"] - 16) * while_it_rested / last, middle, steps=4)
    page.mouse.up()
    expect(page.locator("#past-note")).to_contain_text(f"After {while_it_rested},")
    expect(page.locator("#past-book .bids")).to_contain_text("100.50")
    expect(page.locator("#past-balances td")).to_have_text(["USDT", "798.799", "201.201"])
    slider.press("Home")
    expect(page.locator("#past-book")).to_have_text("The market did not exist yet.")
    assert page.errors == []


def test_an_order_goes_to_the_market_shown_when_two_have_the_same_assets(server, visit):
    page = visit("trade/BLOCKS")
    sign_in(page, server, 77, USDT="1000")

    place(page, "Buy", "1", "7")

    expect(page.locator("#outcome")).to_contain_text("is in the book")
    (order,) = server.call("order.pending", 77, 0, None, 0, 0, 10)["records"]
    server.call("order.cancel", 77, order["market"], order["id"])
    assert order["market"] == "BLOCKS"


def test_a_source_that_is_markup_shows_as_text(server, visit):
    page = visit()
    user = 2**63 - 1
    sign_in(page, server, user, ETH="1")
    server.call("order.put_limit", user, 0, "ETHUSDT", 1, "1", "9000", "0", "0", MARKUP)
    expect(page.locator("#orders .source")).to_have_text(MARKUP)

    operate(page)
    page.locator("#filters [name=user]").fill(str(user))
    page.locator("#filters [name=kind]").select_option("order.put_limit")
    expect(page.locator("#journal tr")).to_have_count(1)
    page.locator("#journal tr", has_text=f"user {user} ETHUSDT sell 1 at 9000 “{MARKUP}”").click()

    expect(page.locator(".story")).to_contain_text(f"source={MARKUP}")
    expect(page.locator(".story li")).to_contain_text("rested")
    assert page.locator("main img").count() == 0 and page.errors == []
    server.call("order.cancel_all", user, 0, "ETHUSDT")


def test_the_operator_unlocks_halts_and_runs_an_auction(server, visit):
    page = visit("operate")
    page.get_by_label("Operator’s token").fill("wrong")
    page.keyboard.press("Enter")
    expect(page.locator("#unlock-error")).to_have_text("That is not the operator’s token.")
    assert page.locator("#journal").count() == 0
    page.get_by_label("Operator’s token").fill(TOKEN)
    page.keyboard.press("Enter")
    market = page.locator("#phases tr", has_text="ETHUSDT")

    def act(name, phase):
        market.get_by_role("button", name=name).click()
        page.get_by_role("button", name="Confirm").click()
        expect(market.locator(".tag")).to_have_text(phase)
        assert server.call("market.detail", "ETHUSDT")["phase"] == phase

    act("Halt", "halted")
    act("Resume", "open")
    act("Start auction", "call")
    server.deposit(3, ETH="1", USDT="30")
    server.sell(3, "1", at="10", market="ETHUSDT")
    server.buy(3, "1", at="20", market="ETHUSDT")
    act("Execute auction", "open")

    expect(page.locator("#phase-note")).to_have_text("1 traded at 15.")
    expect(page.locator("#journal tr", has_text="call.execute")).to_contain_text("deal")
    expect(page.locator("#reconciled")).to_contain_text("The books balance")
    expect(page.locator("#plot-commit .keys")).to_contain_text("mean")
    page.get_by_role("button", name="Take one").click()
    expect(page.locator("#snapshots")).to_contain_text("kept")


def test_on_a_phone_mistakes_are_explained_and_nothing_overflows(server, visit):
    page = visit(viewport={"width": 360, "height": 740})
    page.get_by_role("link", name="ETH/USDT").click()
    sign_in(page, server, 4, USDT="10")
    outcome = page.locator("#outcome")

    place(page, "Buy", "1", "1,5")
    expect(outcome).to_contain_text("The price must be a number")
    place(page, "Buy", "0.00001", "1")
    expect(outcome).to_have_text("The amount takes up to 4 decimal places.")
    place(page, "Buy", "100", "1")
    expect(outcome).to_contain_text("Balance not enough")
    server.deposit(5, ETH="1")
    server.sell(5, "1", at="2", market="ETHUSDT")
    place(page, "Buy", "1", kind="Market")
    expect(outcome).to_have_text(re.compile(r"Order \d+ on ETH/USDT is filled."))

    assert page.evaluate("() => document.documentElement.scrollWidth") == 360
    operate(page)
    assert page.evaluate("() => document.documentElement.scrollWidth") == 360
    assert page.errors == []


def test_the_page_reconnects_by_itself_and_signs_out_a_revoked_key(server, visit):
    page = visit()
    key = sign_in(page, server, 6, USDT="10")

    os.kill(server.follower_pids()["websocket"], signal.SIGKILL)
    server.buy(6, "1", at="7")

    expect(page.locator("#book .bids")).to_contain_text("7.00")
    expect(page.locator("#orders")).to_contain_text("7.00")
    server.call("order.cancel_all", 6, 0, "BTCUSDT")
    server.call("apikey.revoke", key["access_key"])
    expect(page.locator("#sign-in-error")).to_have_text("The key is no longer valid.")
    expect(page.locator("#balances")).to_have_text("Sign in to see your balances.")


def test_with_only_a_certificate_a_trader_needs_one_port(browser, make_server, tmp_path):
    server = make_server(f"{CONFIG}\n[web]\n{Certificates(tmp_path).settings}").start()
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
    assert f"wss://{server.web}/websocket" in urls
    assert {url.split("/")[2] for url in urls} == {server.web}
    assert page.errors == []
    page.context.close()


def test_the_operator_sees_a_health_condition_while_it_lasts(server, visit):
    server.call("apikey.create", 99, ["read"])
    page, path = visit(), server.data / "master.key"
    page.get_by_role("link", name="Operate").click()
    expect(page.locator("#conditions")).to_have_text("Nothing is wrong.")

    path.rename(path.with_name("elsewhere"))
    try:
        expect(page.locator("#conditions")).to_contain_text("Not ready: no API key works here")
    finally:
        path.with_name("elsewhere").rename(path)

    expect(page.locator("#conditions")).to_have_text("Nothing is wrong.")
