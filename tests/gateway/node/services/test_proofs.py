"""Proofs of liabilities on a running exchange."""

import json
import shlex
import shutil
from datetime import UTC, datetime

import httpx
import pytest

from tapebook.client import Client, calls
from tapebook.engine.commands import SetOptions
from tapebook.engine.proofs import WAITING_MAX
from tapebook.gateway.node.services.proofs import is_due
from tests.docs.test_examples import examples
from tests.support.cluster import conditions, readiness
from tests.support.command_line import printed, verified
from tests.support.proofs import fault_of, once_built, publish
from tests.support.server import CONFIG, Server, wait_until
from tests.support.signer import Signer


def trees(server):
    return {each.name: each.read_bytes() for each in (server.data / "proofs").glob("*.tree")}


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    at_noon = f'timezone = "Etc/GMT{datetime.now(UTC).hour - 12:+}"'  # so that no day begins
    config = f"{at_noon}\n{CONFIG}\n[proofs]\ndaily = true\n"
    with Server(tmp_path_factory.mktemp("proofs"), config) as server:
        once_built(server.start(), "proof.report")  # which no one has asked for
        server.deposit(7, BTC="1.5", USDT="100")
        server.deposit(2**63 - 1, BTC="2")
        publish(server)
        yield server
        assert "Traceback" not in server.log()


def test_a_proof_is_of_its_own_moment_in_a_batch(venue):
    deposits = [("asset.update", 8, 0, "ETH", "deposit", number, "50") for number in (1, 2)]
    before = venue.call("proof.report")

    replies = venue.batch([deposits[0], ("proof.publish",), deposits[1], ("proof.report",)])

    sequence = replies[1]["result"]["sequence"]
    report = once_built(venue, "proof.report", sequence)
    proof = venue.call("proof.get", 8)
    assert replies[3]["result"] in (before, report) and venue.call("proof.report") == report
    assert proof["balances"]["ETH"] == report["totals"]["ETH"] == "50"
    assert fault_of(proof, report) is None and report["public_key"] == before["public_key"]
    assert "was owed nothing" in venue.error("proof.get", 8, before["sequence"])["data"]
    assert verified(venue.data)["proofs"][-1] == {
        "sequence": sequence, "root": report["root"], "root_checked": True
    }  # fmt: skip


def test_the_pages_commands_lead_to_a_checked_proof(venue, tmp_path, monkeypatch):
    monkeypatch.setenv("TAPEBOOK_URL", venue.url)
    monkeypatch.chdir(tmp_path)
    publishing, *saving, checking = examples("proofs.md", "sh")[0].splitlines()

    once_built(venue, "proof.report", json.loads(printed(*publishing.split()[1:]))["sequence"])
    for command, path in (line.split(" > ") for line in saving):
        (tmp_path / path).write_text(printed(*command.split()[1:]))

    assert "balances of user 7 in full" in printed(*shlex.split(checking)[1:])


def test_anyone_gets_the_report_and_only_its_user_a_proof(venue):
    user = 2**63 - 1
    with httpx.Client(base_url=f"http://{venue.web}", trust_env=False, timeout=60) as web:
        anyone = Signer(web)
        reader, trader = (
            Signer(web, venue.call("apikey.create", user, [each])) for each in ("read", "trade")
        )
        report = anyone.call("proof:report")
        proof = reader.call("proof:mine", sequence=report["sequence"], user_id=7)

        assert report == venue.call("proof.report") and fault_of(proof, report) is None
        assert proof == reader.call("proof:mine") and proof["user"] == str(user)
        assert (anyone.error("proof:mine")[0], trader.error("proof:mine")[0]) == (401, 403)
        assert anyone.error("proof:report", sequence=1)[0] == 400


def test_the_python_client_waits_for_the_report(venue):
    with Client(venue.url, retries=20) as client:
        sequence = client.send(calls.publish_proof())
        report = client.send(calls.proof_report(sequence))

        assert fault_of(client.send(calls.proof(7, sequence)), report) is None


def test_seven_trees_are_kept_and_lost_ones_are_built_again_the_same(venue):
    asked = [each["result"]["sequence"] for each in venue.batch([("proof.publish",)] * 9)]
    proofs = [once_built(venue, "proof.get", 7, sequence) for sequence in asked[:1:-1]]
    wait_until(lambda: len(list((venue.data / "proofs").iterdir())) == 7)
    before = trees(venue)

    shutil.rmtree(venue.data / "proofs")

    assert [once_built(venue, "proof.get", 7, sequence) for sequence in asked[:1:-1]] == proofs
    assert trees(venue) == before and set(before) == {f"proof_{n}.tree" for n in asked[2:]}
    assert venue.error("proof.report", asked[1])["code"] == 1


def test_a_damaged_tree_or_that_of_another_proof_is_never_served(venue):
    older, newest = (publish(venue)["sequence"] for _ in range(2))
    proof, path = venue.call("proof.get", 7), venue.data / "proofs" / f"proof_{newest}.tree"
    sound, amount = path.read_bytes(), proof["leaves"][0]["amounts"]["BTC"].encode()
    other = path.with_stem(f"proof_{older}").read_bytes()

    for damaged in (sound.replace(amount, b"7" + amount[1:]), other):
        (venue.data / "damaged").write_bytes(damaged)
        (venue.data / "damaged").replace(path)
        assert once_built(venue, "proof.get", 7) == proof and path.read_bytes() == sound

    assert "fails its checksum; deleting it" in venue.log()


def test_a_request_waits_through_faults_and_a_kill_and_each_fault_is_named(server):
    server.deposit(7, BTC="1")
    first, key = publish(server), server.data / "master.key"
    right_key = key.read_text()

    def is_warned(words):
        return wait_until(lambda: words in conditions(server).get("no_proof", ""))

    key.unlink()
    sequence = server.call("proof.publish")["sequence"]
    server.restart().deposit(7, 2, BTC="1")
    assert is_warned("master.key is missing") and readiness(server).status_code == 200
    assert server.call("proof.get", 7)["sequence"] == first["sequence"]

    key.write_text("ab" * 32)
    assert is_warned("master key mismatch")

    (blocked := server.data / "proofs" / f"proof_{sequence}.tree").mkdir()
    key.write_text(right_key)
    assert is_warned("Is a directory") and server.error("proof.report", sequence)["code"] == 3

    blocked.rmdir()
    report = once_built(server, "proof.report", sequence)
    assert (report["totals"]["BTC"], report["public_key"]) == ("1", first["public_key"])
    wait_until(lambda: not conditions(server))

    key.write_text("ab" * 32)
    server.call("apikey.create", 7, ["read"])  # which is how an operator takes up a new one
    assert publish(server)["public_key"] != first["public_key"]
    assert fault_of(server.call("proof.get", 7, sequence), report) is None


def test_a_day_is_that_of_the_exchanges_time_zone(exchange):
    exchange.apply(SetOptions(timezone="Asia/Tokyo"))  # where it is 07:13:20
    midnight = exchange.time + (86_400 - 26_000) * 10**6
    assert is_due(exchange.engine, exchange.time)

    exchange.call("proof.publish")

    assert [is_due(exchange.engine, midnight + step) for step in (-1, 0)] == [False, True]
    for _ in range(WAITING_MAX):
        exchange.call("proof.publish")
    assert not is_due(exchange.engine, midnight)  # or a refusal would be journaled each second
