"""The examples of the README and of the pages that have no test of their own."""

import configparser
import json
import re
import shlex
import subprocess
import sys

from tapebook.gateway.config.template import FIRST_SETTINGS, config_text
from tapebook.tools.cli import tapebook as command_line
from tests.docs.references import DOCS
from tests.support.server import tapebook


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


def test_balances_are_carried_over_to_the_last_digit(server, tmp_path):
    (tmp_path / "balances.csv").write_text(
        "\ufeffuser_id,asset,balance\r\n7,BTC,1.000000000001\r\n"
    )

    python(examples("migration.md", "python")[0], server.url, cwd=tmp_path)

    assert server.call("asset.summary", "BTC")["total"] == "1.000000000001"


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


def test_the_systemd_unit_starts_serve_with_flags_that_it_has():
    unit = configparser.ConfigParser()
    unit.read_string(examples("operations.md", "ini")[0])
    _, name, *flags = shlex.split(unit["Service"]["ExecStart"])

    context = command_line.get_command(None, name).make_context(name, flags)

    assert str(context.params["folder"].path) == "/var/lib/" + unit["Service"]["StateDirectory"]
