import json
import re
import shlex
import subprocess
from contextlib import contextmanager
from decimal import Decimal

import httpx

from tapebook.client import Client, calls
from tests.support.binance import Trader
from tests.support.browser import chromium, open_page
from tests.support.loopback import run_guarded
from tests.support.server import ANY_PORTS, TAPEBOOK, children_of, is_running, tapebook, wait_until


@contextmanager
def demo(folder):
    command = [*TAPEBOOK, "demo", "--data", folder, *ANY_PORTS]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            ready = process.stdout.readline()
            assert ready.startswith("ready")
            lines = [process.stdout.readline().strip() for _ in range(12)]
            process.console, process.call, process.ccxt = lines[2], lines[5], lines[11]
            process.key = {
                "access_key": lines[8].partition("=")[2],
                "secret_key": lines[9].partition("=")[2],
            }
            process.web = f"http://{re.search(r'web=([^ ]+)', ready.strip())[1]}"
            url = f"http://{re.search(r'rpc=([^ ]+)', ready)[1]}/"
            with Client(url, token=process.console.partition("#token=")[2], timeout=60) as client:
                yield process, client
        finally:
            process.kill()


def test_the_demo_trades_stops_cleanly_and_goes_on_from_there(tmp_path):
    with demo(tmp_path) as (process, client):
        markets = [market.name for market in client.send(calls.markets())]
        wait_until(lambda: all(len(client.send(calls.deals(each))) > 3 for each in markets))
        assert len(json.loads(tapebook(*shlex.split(process.call)[1:]).stdout)["asks"]) == 3

        with httpx.Client(base_url=process.web, trust_env=False) as web:
            assert Trader(web, "BTCUSDT", process.key).balances()["USDT"] == ("100000", "0")

        client.call("call.start", "BTCUSDT")
        wait_until(lambda: (book := client.send(calls.depth("BTCUSDT"))).bids[0] > book.asks[0])
        assert Decimal(client.call("call.execute", "BTCUSDT")["price"]) > 0
        process.terminate()
        assert process.wait(60) == 0
    assert not (tmp_path / "demo-key.json").exists()

    with demo(tmp_path) as (process, client):
        assert client.send(calls.balances(1))["USDT"].available == 100_000
        newest = client.send(calls.deals("BTCUSDT"))[0].id
        wait_until(lambda: client.send(calls.deals("BTCUSDT", last_id=newest)))
        children = children_of(process.pid)
    assert len(children) >= 3  # the views, the front and the bots
    wait_until(lambda: not any(map(is_running, children)))
    assert tapebook("replay", "verify", "--data", tmp_path).returncode == 0


def test_the_printed_line_of_ccxt_trades(tmp_path):
    with demo(tmp_path / "data") as (process, client):
        (tmp_path / "line.py").write_text(shlex.split(process.ccxt)[-1])
        key, secret = process.key.values()
        before = client.send(calls.balances(1))["BTC"].available

        printed = run_guarded(tmp_path / "line.py", TAPEBOOK_KEY=key, TAPEBOOK_SECRET=secret)

        assert float(printed.removeprefix("Bought 0.001 BTC at ")) > 0
        assert client.send(calls.balances(1))["BTC"].available > before


def test_the_printed_address_offers_a_ready_user_and_the_operators_page(tmp_path):
    with chromium() as browser, demo(tmp_path) as (process, _):
        page = open_page(browser, process.console)
        page.get_by_role("button", name="Trade as the demo user").click()
        page.locator("#balances").get_by_text("100,000").wait_for()
        page.locator("#candle").get_by_text("Volume").wait_for()
        assert "token" not in page.url

        page.get_by_role("link", name="Operate").click()
        page.get_by_text("The books balance").wait_for()
        assert page.errors == []


def test_the_demo_refuses_a_folder_that_is_not_a_demos(tmp_path):
    (tmp_path / "journal").mkdir()

    result = tapebook("demo", "--data", tmp_path, *ANY_PORTS)

    assert result.returncode == 2
    assert "is not a demo's folder" in result.stderr and result.stderr.count("\n") == 1
    assert [each.name for each in tmp_path.iterdir()] == ["journal"]
