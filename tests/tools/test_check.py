import json
import re

from tapebook.gateway.config.reading import parse_config
from tapebook.gateway.config.template import FIRST_SETTINGS, config_text
from tapebook.gateway.node.cluster.membership import mark_member
from tapebook.replay.folder import DataFolder
from tapebook.tools.demo.folder import prepare
from tests.support.server import CONFIG, tapebook

GUARDED = CONFIG.replace("min_amount", 'price_band = "0.1"\nopen_orders_max = 9\nmin_amount')
PROXY = '[web]\ntrusted_proxies = ["127.0.0.1"]\n'


def check(data, config):
    path = data.parent / "checked.toml"
    path.write_text(config)
    done = tapebook("check", "--data", data, "--config", path, "--json")
    return done.returncode, json.loads(done.stdout or "null") or done.stderr


def test_it_lists_what_is_unguarded_with_its_mend_and_makes_no_folder(tmp_path):
    more = """
    [indexes.I]
    prec = 2
    [contracts.c]
    index = "I"
    asset = "USDT"
    [rpc]
    token = "short"
    [websocket]
    address = "0.0.0.0:1"
    """
    status, report = check(tmp_path / "data", GUARDED.replace('price_band = "0.1"', "", 1) + more)

    places = list(dict.fromkeys(gap["place"] for gap in report["unguarded"]))
    assert places == ["markets.BTCUSDT", "contracts.c", "web", "websocket", "rpc.token"]
    assert (status, report["ok"]) == (1, False)
    assert "price_band" in report["unguarded"][0]["mend"]
    assert not (tmp_path / "data").exists()


def test_beside_a_running_exchange_it_says_what_a_start_would_journal_or_refuse(server):
    server.call("market.retire", "ETHUSDT")
    head = server.call("server.status")["head"]
    only_btc = GUARDED.partition("[markets.ETHUSDT]")[0]

    status, report = check(server.data, only_btc + "taker_fee = 0.00075\n" + PROXY)
    forbidden = check(server.data, only_btc.replace("money_prec = 2", "money_prec = 3") + PROXY)
    unfit = check(server.data, only_btc + "tick = 0.001\n")

    [change] = report["journaled"]
    assert (status, change["place"]) == (0, "markets.BTCUSDT")
    assert change["set"] == {"taker_fee": "0.00075", "open_orders_max": 9, "price_band": "0.1"}
    assert "more places than fee_prec" in report["warnings"][0]
    assert forbidden[0] == 1 and "money_prec cannot change" in forbidden[1]["refused"][0]
    assert forbidden[1]["journaled"] == [] and forbidden[1]["unguarded"]
    assert unfit[0] == 2 and "tick must be a multiple of 0.01" in unfit[1]
    assert server.call("server.status")["head"] == head


def test_a_new_config_shows_each_safeguard_commented_out_with_a_value_that_works(tmp_path):
    text = config_text(FIRST_SETTINGS).partition("# The rest is")[0]
    names = "exact|tick|step|min_value|open_orders_max|self_trade|price_band|band_seconds"
    switched_on, count = re.subn(rf"^# (?=({names}) = )", "", text, flags=re.MULTILINE)

    assert count == 1 + 7 * 3
    assert parse_config(text).markets["BTCUSDT"].price_band is None
    assert check(tmp_path / "data", switched_on + PROXY)[0] == 0


def test_the_demos_config_passes_but_for_being_on_plain_http(tmp_path):
    prepare(folder := DataFolder(tmp_path / "demo"))

    report = json.loads(tapebook("check", "--data", folder.path, "--json").stdout)

    assert [gap["place"] for gap in report["unguarded"]] == ["web"]


def test_in_a_cluster_a_safeguard_counts_only_once_it_is_journaled(server):
    mark_member(DataFolder(server.data), "venue")

    status, report = check(server.data, GUARDED + PROXY)

    markets = ["markets.BTCUSDT", "markets.ETHUSDT"]
    assert (status, report["journaled"]) == (1, [])
    assert [each["place"] for each in report["unapplied"]] == markets
    assert {each["place"] for each in report["unguarded"]} == set(markets)
