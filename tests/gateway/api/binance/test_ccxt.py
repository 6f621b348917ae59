import json
from pathlib import Path

import pytest

from tests.docs.test_examples import examples
from tests.support.loopback import run_guarded


@pytest.fixture
def keys(server):
    found = []
    for user in (1, 2):
        server.deposit(user, BTC="10", USDT="1000000")
        key = server.call("apikey.create", user, ["read", "trade"])
        found += [key["access_key"], key["secret_key"]]
    return found


def test_the_guard_lets_nothing_past_loopback(tmp_path):
    script = tmp_path / "script.py"
    script.write_text("import sys\nsys.audit('socket.connect', None, ('192.0.2.1', 443))")

    with pytest.raises(AssertionError, match="only loopback may be reached"):
        run_guarded(script)


def test_plain_ccxt_trades_and_follows_the_streams(server, keys):
    assert (
        run_guarded(Path(__file__).with_name("ccxt_session.py"), f"http://{server.web}", *keys)
        == "done\n"
    )


def test_the_shared_checks_pass(server, keys, shared):
    checks = json.loads(
        run_guarded(shared / "tools" / "check_ccxt.py", f"http://{server.web}", *keys)
    )

    assert len(checks) == 61 and all(checks.values())


def test_the_recipe_in_the_docs_trades(server, keys, tmp_path):
    recipe = examples("binance-api.md", "python")[0].replace("127.0.0.1:8000", server.web)
    (tmp_path / "recipe.py").write_text(recipe)

    assert (
        run_guarded(tmp_path / "recipe.py", TAPEBOOK_KEY=keys[0], TAPEBOOK_SECRET=keys[1])
        == "open\n"
    )
