"""Changing the config of a server that runs, or that has run."""

import json
import subprocess

import pytest

from tapebook.gateway.config.journaled import settings_of
from tapebook.gateway.config.reading import parse_config, read_config
from tests.support.server import CONFIG, Server, tapebook

SOL = """
[assets.SOL]
prec_save = 12

[markets."SOL/USDT"]
stock = "SOL"
money = "USDT"
stock_prec = 2
money_prec = 3
"""
CONTRACT = """
[indexes.SOL]
prec = 3

[contracts.sol]
index = "SOL"
asset = "USDT"
house_user = 9
"""


def markets(server):
    return [each["name"] for each in server.call("market.list")]


def sequence(server):
    return server.call("server.status")["sequence"]


@pytest.fixture(scope="module")
def unchanged(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("unchanged")) as server:
        yield server.start()


@pytest.mark.parametrize("method", ["asset", "market", "index"])
def test_a_file_that_has_not_changed_journals_nothing(unchanged, method):
    unchanged.config_path.write_text(CONFIG.replace('"0.001"', "1e-3"), "utf-16")
    before = sequence(unchanged)

    assert unchanged.call(f"config.update_{method}") == {"status": "success"}
    assert sequence(unchanged) == before


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        (CONFIG.replace("= 16", "= 18", 1), "assets.BTC: prec_save cannot change from 16"),
        (CONFIG.replace("[0, 1]", "[0]", 1), "assets.BTC: account 1 cannot be removed"),
        (CONFIG.replace("money_prec = 2", "money_prec = 3"), "BTCUSDT: money_prec cannot change"),
        (CONFIG.replace('stock = "ETH"', 'stock = "BTC"'), "ETHUSDT: stock cannot change from ETH"),
        (CONFIG.partition("[markets.ETHUSDT]")[0], "markets.ETHUSDT is in the journal"),
        (CONFIG + "min_amont = 1", "the nearest is min_amount"),
        (CONFIG + "[", "not valid TOML"),
    ],
    ids=lambda value: value[-30:].strip(),
)
def test_a_refused_change_is_named_and_holds_back_the_allowed_ones(unchanged, config, cause):
    unchanged.config_path.write_text("fee_user = 7\n" + config + SOL)
    before = sequence(unchanged)

    error = unchanged.error("config.update_market")

    assert error["code"] == 1 and cause in error["data"]
    assert (sequence(unchanged), markets(unchanged)) == (before, ["BTCUSDT", "ETHUSDT"])


def test_a_market_is_added_in_the_middle_of_a_batch_and_outlives_its_file(server):
    server.config_path.write_text(CONFIG + SOL)
    deposit = ("asset.update", 1, 0, "SOL", "deposit", 1, "5")
    sell = ("order.put_limit", 1, 0, "SOL/USDT", 1, "1.239", "20.1239", "0", "0")

    replies = server.batch([deposit, sell, ("config.update_market",), deposit, sell])

    assert [each["error"] and each["error"]["code"] for each in replies] == [1, 1, None, None, None]
    order = replies[-1]["result"]
    assert (order["amount"], order["price"]) == ("1.23", "20.123")

    server.config_path.write_text(CONFIG.replace('"0.001"', '"5"'))
    server.restart()

    warning = "assets.SOL is in the journal, and cannot be removed; the journal's config stands"
    assert warning in server.log()
    assert server.call("order.pending_detail", "SOL/USDT", order["id"]) == order
    assert server.call("market.detail", "BTCUSDT")["min_amount"] == "0.001"


def test_a_forbidden_change_is_a_warning_at_a_start_though_it_spoils_the_file(server):
    server.config_path.write_text(CONFIG.replace("prec_save = 16", "prec_save = 2"))

    server.restart()

    assert "assets.BTC: prec_save cannot change from 16; the journal's" in server.log()
    assert server.call("asset.list")["0"]["BTC"]["prec_save"] == 16


def test_a_new_market_that_is_not_valid_stops_a_later_start_too(server):
    market = '[markets.XRPUSDT]\nstock = "XRP"\nmoney = "USDT"\nstock_prec = 2\nmoney_prec = 2\n'
    server.kill()
    server.config_path.write_text(CONFIG + market)

    start = subprocess.run(server.command(), capture_output=True, text=True, timeout=240)

    assert start.returncode == 2
    assert "markets.XRPUSDT: there is no asset 'XRP'" in start.stderr


def test_an_order_outlives_a_higher_minimum_and_a_start_journals_the_change(server):
    server.deposit(1, USDT="1000")
    order = server.buy(1, "0.5", "100")
    server.config_path.write_text(CONFIG.replace('"0.001"', '"1"'))

    server.restart()

    assert server.error("order.put_limit", 1, 0, "BTCUSDT", 2, "0.5", "100", "0", "0")["code"] == 11
    assert server.call("order.pending_detail", "BTCUSDT", order["id"]) == order
    audit = tapebook("replay", "verify", "--data", server.data, "--json")
    assert json.loads(audit.stdout)["ok"], audit.stderr


def test_a_missing_file_is_written_from_the_journals_config(make_server):
    config = 'fee_user = 7\ntimezone = "Asia/Tokyo"\n' + CONFIG + SOL + CONTRACT
    server = make_server(config).start()
    before = sequence(server)
    server.kill()
    server.config_path = None

    server.start()

    written = server.data / "tapebook.toml"
    assert settings_of(read_config(written)) == settings_of(parse_config(config))
    assert sequence(server) == before
    written.write_text(written.read_text() + SOL.replace("SOL", "ADA"))
    server.call("config.update_asset")
    assert markets(server)[-1] == "ADA/USDT"


def test_the_original_servers_config_is_served_and_read_again(make_server, tmp_path):
    assets = [{"name": name, "prec_save": 20, "prec_show": 8} for name in ("BTC", "BCH")]
    market = {"name": "BTCBCH", "min_amount": "0.001"}
    market |= {"stock": {"name": "BTC", "prec": 8}, "money": {"name": "BCH", "prec": 6}}
    path = tmp_path / "config.json"
    path.write_text(json.dumps({"debug": True, "assets": assets, "markets": []}))
    server = make_server(path).start()

    path.write_text(json.dumps({"assets": assets, "markets": [market]}))
    server.call("config.update_market")

    precisions = {"stock_prec": 8, "money_prec": 6, "fee_prec": 4}
    assert server.call("market.list", path="/classic") == [
        market | {"stock": "BTC", "money": "BCH"} | precisions
    ]
