"""Runs each command of the audit guide and the recovery runbook, beside a live exchange."""

import re
import shlex
from pathlib import Path

from tests.support.command_line import printed, reported, verified
from tests.support.server import wait_until

DOCS = Path(__file__).parents[2] / "docs"


def commands_in(page):
    blocks = re.findall(r"```sh\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)
    return [line for block in blocks for line in block.splitlines()]


def test_every_command_of_both_pages_works(server, make_server, monkeypatch):
    monkeypatch.chdir(server.data.parent)
    monkeypatch.setenv("TAPEBOOK_URL", server.url)
    for user in (1, 2):
        server.deposit(user, BTC="10", USDT="1000")
    server.sell(1, "2", at="100", fees=("0.002", "0.001"))
    server.buy(2, "1", at="100", fees=("0.002", "0.001"))
    server.buy(2, "1", at="90")
    status, balances = server.call("server.status"), server.call("asset.query", 1)
    lines = commands_in("audit.md") + commands_in("recovery.md")
    assert len(lines) > 20

    for line in lines:
        program, *arguments = shlex.split(line.replace("$HEAD", status["head"]))
        assert program == "tapebook"
        if arguments[0] == "serve":  # on free ports, and stopped again
            restored = make_server(None, arguments=arguments[1:]).start()
            assert restored.call("asset.query", 1) == balances and restored.stop() == 0
        else:
            assert printed(*arguments), line
        if "asset.backup" in arguments:
            wait_until(lambda: reported("inspect", "snapshots"))

    assert verified("earlier")["sequence"] == 12
    assert verified("restored")["head"] == status["head"]
    assert reported("inspect", "stats")["archives"] == 1
