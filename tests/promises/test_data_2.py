"""data-2.tar.gz has two folders with snapshots, views and rules of version 2, and with proofs.

`kinds` has each kind of command but those of an import, which `imported` has. In each, `then.json`
is what the release that wrote it answered, and `feed.jsonl` what it fed. Its keys guard nothing.
"""

import json
import shutil
import tarfile
from pathlib import Path

import httpx
import pytest

from tapebook.journal.codec import COMMAND_TYPES
from tapebook.journal.reader import Journal
from tapebook.journal.records import decode_unchained
from tests.promises.test_data_1 import has_all_of
from tests.support.proofs import once_built
from tests.support.server import tapebook, wait_until
from tests.support.signer import Signer

KINDS_IN_VERSION_2 = 67


@pytest.fixture
def folders(tmp_path):
    with tarfile.open(Path(__file__).with_name("data-2.tar.gz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "kinds", tmp_path / "imported"


@pytest.fixture(params=[0, 1], ids=["kinds", "imported"])
def data(folders, request):
    return folders[request.param]


@pytest.fixture
def then(data):
    return json.loads((data / "then.json").read_text())


def test_they_hold_each_kind_of_command(folders):
    commands = []
    for data in folders:
        with Journal(data / "journal") as journal:
            commands += [c for each in journal.records(0) for c in decode_unchained(each).commands]
    inner = [each.command for each in commands if hasattr(each, "command")]

    assert {type(each) for each in commands + inner} == set(COMMAND_TYPES[:KINDS_IN_VERSION_2])


def test_the_audit_gives_the_same_head_digest_and_books(data, then):
    audit = json.loads(tapebook("replay", "verify", "--data", data, "--json").stdout)

    assert audit["ok"] and audit["snapshots"] == 2
    assert has_all_of(then["audit"], audit), audit


def test_a_server_gives_the_same_answers_and_takes_the_same_key(make_server, data, then):
    server = make_server(None)
    shutil.copytree(data, server.data)
    server.start()
    wait_until(lambda: server.reply("market.deals", "BTCUSDT", 1, 0)["error"] is None)
    once_built(server, "proof.report")

    for call, result in then["answers"]:
        assert has_all_of(result, server.call(*call)), call
    with httpx.Client(base_url=f"http://{server.web}", trust_env=False) as web:
        # Its resting order has frozen 10, and the fee on that.
        assert Signer(web, then["key"]).balance("USDT") == ("4989.99", "10.01")
    assert "skipping" not in server.log()


def test_the_feed_gives_the_same_lines_and_knows_its_position(data):
    lines = [*map(json.loads, tapebook("feed", "--data", data).stdout.splitlines())]
    resumed = tapebook("feed", "--data", data, "--position", data / "feed.position")

    assert has_all_of([*map(json.loads, (data / "feed.jsonl").read_text().splitlines())], lines)
    assert (resumed.returncode, resumed.stdout) == (0, "")
