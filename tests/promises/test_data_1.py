"""data-1/ is a folder that format version 1 wrote. Every release must read it just so.

kept-1.tar.gz has the views and a backup that version 1 made of that folder, and `busy`: a folder
of seeded commands with contracts, whose last ones version 2 would end otherwise.
"""

import json
import shutil
import tarfile
from pathlib import Path

import pytest

from tapebook.engine.commands import SetRules
from tapebook.engine.engine import Engine
from tapebook.journal.codec import COMMAND_TYPES
from tapebook.journal.reader import Journal
from tapebook.journal.records import decode_unchained
from tests.support.server import tapebook, wait_until

HERE = Path(__file__).parent
KINDS_IN_VERSION_1 = 38
THEN = json.loads((HERE / "data-1.json").read_text())


@pytest.fixture
def data(tmp_path):
    return shutil.copytree(HERE / "data-1", tmp_path / "data")


def has_all_of(old, new):
    """A result may have gained members since."""
    if isinstance(old, dict) and isinstance(new, dict):
        return all(name in new and has_all_of(value, new[name]) for name, value in old.items())
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(has_all_of, old, new))
    return old == new


def test_it_holds_numbered_story_behind_an_archive(data):
    with Journal(data / "journal") as journal:
        commands = [c for record in journal.records(0) for c in decode_unchained(record).commands]
        assert 0 < journal.store.trimmed() < journal.last_sequence()
    inner = [each.command for each in commands if hasattr(each, "command")]

    assert {type(each) for each in commands + inner} == set(COMMAND_TYPES[:KINDS_IN_VERSION_1])


def test_the_audit_gives_the_same_head_digest_and_books(data):
    audit = json.loads(tapebook("replay", "verify", "--data", data, "--json").stdout)

    assert audit["ok"] and audit["snapshots"] == 1
    assert has_all_of(THEN["audit"], audit), audit


def test_a_server_starts_from_its_snapshot_and_gives_the_same_answers(make_server):
    server = make_server(None)
    shutil.copytree(HERE / "data-1", server.data)
    server.start()
    wait_until(lambda: server.reply("market.deals", "BTCUSDT", 1, 0)["error"] is None)

    replies = server.batch([call for call, _ in THEN["answers"]])

    assert "skipping" not in server.log()
    for (call, result), reply in zip(THEN["answers"], replies, strict=True):
        assert reply["error"] is None and has_all_of(result, reply["result"]), (call, reply)


@pytest.fixture
def kept(tmp_path):
    with tarfile.open(HERE / "kept-1.tar.gz") as archive:
        archive.extractall(tmp_path / "kept", filter="data")
    return tmp_path / "kept"


def answers_and_goes_on(server):
    wait_until(lambda: server.reply("market.deals", "BTCUSDT", 1, 0)["error"] is None)
    for call, result in THEN["answers"]:
        assert has_all_of(result, server.call(*call)), call
    server.deposit(77, USDT="1000")
    order = server.buy(77, "0.1", at="200")
    assert server.call("order.finished_detail", 77, order["id"])["end_reason"] == "filled"
    assert server.stop() == 0


def test_its_views_are_rebuilt_but_not_while_an_archive_for_that_is_away(make_server, kept):
    server = make_server(None)
    shutil.copytree(HERE / "data-1", server.data, ignore=shutil.ignore_patterns("archives"))
    shutil.copytree(kept / "views", server.data / "views")
    rows = (server.data / "views/data.mdb").read_bytes()

    error = server.start().error("market.deals", "BTCUSDT", 1, 0)

    assert error["code"] == 3 and "is missing from" in error["data"]
    assert (server.data / "views/data.mdb").read_bytes() == rows
    shutil.copytree(HERE / "data-1/journal/archives", server.data / "journal/archives")
    answers_and_goes_on(server)


def test_its_backup_restores_goes_on_trading_and_passes_the_audit(make_server, kept):
    server = make_server(None)
    restored = tapebook("replay", "restore", "--from", kept / "backup", "--data", server.data)
    assert restored.returncode == 0, restored.stderr

    answers_and_goes_on(server.start())

    assert json.loads(tapebook("replay", "verify", "--data", server.data, "--json").stdout)["ok"]


def test_its_contracts_replay_to_their_old_outcomes_where_version_2_differs(kept):
    audit = json.loads(tapebook("replay", "verify", "--data", kept / "busy", "--json").stdout)
    with Journal(kept / "busy" / "journal") as journal:
        batches = [decode_unchained(record) for record in journal.records(0)]

    def last_users_money(version):
        engine = Engine()
        for batch in batches:
            for command in batch.commands:
                engine.apply(SetRules(version) if engine.sequence == 0 else command, batch.time)
        return sum(balance.total() for balance in engine.ledger.of(7))

    assert (audit["ok"], audit["snapshots"]) == (True, 3)
    assert (last_users_money(1), last_users_money(2)) == (0, 960_000)
