"""The examples of the README and of the pages that have no test of their own."""

import json
import re
import shlex
import subprocess
import sys

import pytest
import trustme

from tapebook.gateway.config.reading import parse_config
from tapebook.gateway.config.template import FIRST_SETTINGS, config_text
from tests.docs.references import DOCS
from tests.support.server import CONFIG, Client, tapebook


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.S)


def python(program, *arguments, cwd):
    command = [sys.executable, "-P", "-c", program, *arguments]
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_readme_leads_to_a_first_trade(make_server, monkeypatch):
    server = make_server(None).start()
    monkeypatch.setenv("TAPEBOOK_URL", server.url)
    [curl] = examples("backend-api.md", "sh")

    lines = examples("../README.md", "sh")[-1].splitlines()
    done = [tapebook(*shlex.split(line)[1:], cwd=server.data.parent) for line in lines]

    assert [each.returncode for each in done] == [0] * 6
    assert json.loads(done[-2].stdout)["BTC"]["available"] == "0.499"
    assert done[-1].stdout.endswith("ok\n")
    assert server.post(shlex.split(curl)[-1].encode())["result"] == "60000"


def test_balances_are_carried_over_to_the_last_digit(server, tmp_path, monkeypatch):
    monkeypatch.setenv("TAPEBOOK_URL", server.url)
    (tmp_path / "balances.csv").write_text(
        "\ufeffuser_id,asset,balance\r\n7,BTC,1.000000000001\r\n"
    )

    for line in examples("migration.md", "sh")[-1].splitlines():
        assert tapebook(*shlex.split(line)[1:], cwd=tmp_path).returncode == 0

    assert server.call("asset.summary", "BTC")["total"] == "1.000000000001"


def test_the_clients_calls_work_on_both_apis(server, tmp_path):
    server.deposit(7, USDT="20000")
    server.deposit(8, BTC="1")
    server.sell(8, "1", at="70000")
    key = server.call("apikey.create", 7, ["trade"])
    backend, _, signed, _ = examples("client.md", "python")
    program = (
        f"access_key, secret_key = {key['access_key']!r}, {key['secret_key']!r}\n"
        + backend.replace("127.0.0.1:8080", server.rpc)
        + signed.replace("https://exchange.example", f"http://{server.web}")
        + "print(outcomes[0].id == 2, summary['orders'], placed['status'])"
    )

    assert python(program, cwd=tmp_path) == "True 1 FULLY_FILLED\n"


def test_the_clients_subscriber_prints_the_book(server, tmp_path):
    server.deposit(7, BTC="1")
    server.sell(7, "1", at="70000")
    token = server.call("apikey.create", 7, ["read"])["token"]
    watcher = examples("client.md", "python")[1].replace("127.0.0.1:8090", server.ws)
    program = watcher.replace("print(", "return (") + f"print(trio.run(watch, {token!r}))"

    assert python(f"import trio\n{program}", cwd=tmp_path) == (
        "([], [(Decimal('70000'), Decimal('1'))])\n"
    )


def test_a_key_is_made_and_the_signed_api_answers(server, monkeypatch):
    monkeypatch.setenv("TAPEBOOK_URL", server.url)
    [curl] = examples("signed-api.md", "sh")

    made = tapebook(*shlex.split(examples("operations.md", "sh")[-1])[1:])
    with Client(server.web, "/api/endpoint") as web:
        reply = web.post(shlex.split(curl)[-1].encode())

    assert json.loads(made.stdout)["permissions"] == ["read", "trade"]
    assert reply["result"]["buyOrders"] == []


@pytest.mark.parametrize("page", ["cluster", "history", "proofs", "safeguards", "websocket-api"])
def test_each_piece_of_config_is_taken(page, tmp_path):
    certificate = trustme.CA().issue_cert("localhost")
    certificate.cert_chain_pems[0].write_to_path(tmp_path / "chain.pem")
    certificate.private_key_pem.write_to_path(tmp_path / "key.pem")
    [piece] = examples(f"{page}.md", "toml")

    config = parse_config(CONFIG + piece.replace("/etc/tapebook", str(tmp_path)))

    assert config != parse_config(CONFIG)


def test_the_back_test_trades(tmp_path):
    (tmp_path / "tapebook.toml").write_text(config_text(FIRST_SETTINGS))
    program = examples("client.md", "python")[-1] + "print(*[each['amount'] for each in deals])"

    assert python(program, cwd=tmp_path) == "0.25\n"


def test_the_contributors_method_is_served(tmp_path):
    use = f"""
from tapebook.embedded import Exchange
print(Exchange({config_text(FIRST_SETTINGS)!r}).call("market.order_count", "BTCUSDT"))
"""

    assert python(examples("../CONTRIBUTING.md", "python")[0] + use, cwd=tmp_path) == "0\n"
