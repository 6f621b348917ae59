"""What an honest exchange's trees count, hide and survive."""

import json
import re
from decimal import Decimal

import pytest

from tapebook.engine.commands import SetIndexPrice
from tapebook.engine.terms import ID_MAX, INDEX_PREC
from tapebook.journal.errors import DataError
from tapebook.replay.master_key import MasterKey
from tapebook.replay.proofs.rows import RowReader
from tapebook.replay.proofs.scheme import EMPTY_ROOT
from tapebook.replay.proofs.shelf import opened_tree
from tests.engine.vocabulary import reloaded
from tests.replay.proofs import second_checker, vector
from tests.support.exchange import Exchange
from tests.support.proofs import fault_of, proven, tree_bytes
from tests.support.server import CONFIG


def owing(balances):
    exchange = Exchange()
    for user, amounts in balances.items():
        for asset, amount in amounts.items():
            exchange.call("asset.update", user, 0, asset, "deposit", 1, amount)
    return exchange


def crowd(count):
    return owing({n: {"BTC": f"{n}.5", "ETH": f"{1000 + n}"} for n in range(count)})


def test_the_pages_test_vector_is_what_the_exchange_builds():
    exchange = owing({7: {"BTC": "1.5", "USDT": "100"}, 8: {"BTC": "2.25"}, 9: {"USDT": "0.01"}})
    exchange.call("proof.publish")

    report, proofs = proven(exchange.engine)

    assert (report, proofs[7]) == (vector.REPORT, vector.PROOF)
    message, leaf, node, *_ = second_checker.check(vector.PROOF_TEXT, vector.REPORT_TEXT)
    assert re.findall("`([0-9a-f]{64})`", vector.PAGE) == [leaf, node, message]


@pytest.mark.parametrize("count", [1, 2, 3, 5, 8, 13, 33])
def test_every_user_of_a_tree_of_any_shape_passes_both_checkers(count):
    report, proofs = proven(crowd(count).engine)

    assert Decimal(report["totals"]["BTC"]) == Decimal(count**2) / 2
    for user, proof in proofs.items():
        assert proof["balances"] == {"BTC": f"{user}.5", "ETH": f"{1000 + user}", "USDT": "0"}
        assert fault_of(proof, report) is None
        assert second_checker.passes(json.dumps(proof), json.dumps(report))
        assert all(len(each["path"]) <= count.bit_length() + 1 for each in proof["leaves"])


def test_a_total_has_all_that_a_user_holds_and_the_house_is_in_none():
    contract = '[indexes.BTC]\nprec = 2\n[contracts.btc]\nindex = "BTC"\nasset = "USDT"\n'
    exchange = Exchange(CONFIG + contract)
    user, seller = exchange.user(USDT="1000"), exchange.user(BTC="1")
    exchange.call("asset.update", user.id, 1, "USDT", "deposit", 1, "0.0000000000000001")
    exchange.call("asset.lock", user.id, 0, "USDT", "withdraw", 1, "100")
    user.buy("2", at="100")
    seller.sell("1", at="100", taker_fee="0.01")
    exchange.apply(SetIndexPrice("BTC", 100 * 10**INDEX_PREC))
    user.public("cfd:place", symbol="btc", leverage=10, amount=100, direction=0)  # costs 1
    exchange.apply(SetIndexPrice("BTC", 105 * 10**INDEX_PREC))
    exchange.call("user.suspend", seller.id)

    report, proofs = proven(exchange.engine)

    assert proofs[user.id]["balances"] == {"BTC": "1", "ETH": "0", "USDT": "899.0000000000000001"}
    assert proofs[seller.id]["balances"] == {"BTC": "0", "ETH": "0", "USDT": "99"}
    assert report["totals"] == {"BTC": "1", "ETH": "0", "USDT": "998.0000000000000001"}


def test_the_largest_and_smallest_ids_and_amounts_are_exact():
    most, least = "9" * 30 + "." + "9" * 16, "0." + "0" * 15 + "1"
    amounts = {0: least, 2**53 - 1: most, 2**53: most, ID_MAX: least}

    report, proofs = proven(owing({user: {"BTC": amounts[user]} for user in amounts}).engine)

    assert report["totals"]["BTC"] == "2" + "0" * 30
    assert [each["user"] for each in proofs.values()] == [0, 2**53 - 1, str(2**53), str(ID_MAX)]
    for user, proof in proofs.items():
        assert proof["balances"]["BTC"] == amounts[user] and fault_of(proof, report) is None
    assert fault_of(json.dumps(proofs[0]).replace('"user": 0', '"user": -0'), report)


def test_one_who_is_owed_nothing_is_in_no_tree_whether_or_not_a_snapshot_came_between():
    exchange = crowd(3)
    exchange.call("asset.update", 1, 0, "BTC", "withdraw", 1, "-1.5")
    exchange.call("asset.update", 1, 0, "ETH", "withdraw", 1, "-1001")

    assert tree_bytes(exchange.engine) == tree_bytes(reloaded(exchange.engine))
    assert proven(exchange.engine)[1][1] is None


def test_an_exchange_with_no_users_has_a_report(exchange):
    report, _ = proven(exchange.engine)

    assert report["root"] == EMPTY_ROOT.hex() and set(report["totals"].values()) == {"0"}


@pytest.mark.parametrize("count", [2, 3, 4, 20])
def test_no_proof_shows_another_users_whole_balance(count):
    exchange = crowd(count)
    for journal_id in range(20):
        _, proofs = proven(exchange.engine, journal_id=bytes([journal_id]))

        whole = {pair for proof in proofs.values() for pair in proof["balances"].items()}
        steps = [step for e in proofs.values() for leaf in e["leaves"] for step in leaf["path"]]
        assert whole.isdisjoint(pair for step in steps for pair in step["sums"].items())


def test_salts_splits_and_places_differ_by_user_key_journal_and_sequence():
    exchange = owing({user: {"BTC": "1"} for user in range(32)})
    trees = [proven(exchange.engine)]
    trees.append(proven(exchange.engine, master=MasterKey(b"another")))
    trees.append(proven(exchange.engine, journal_id=b"another"))
    exchange.call("proof.publish")
    trees.append(proven(exchange.engine))

    leaves = [leaf for _, proofs in trees for each in proofs.values() for leaf in each["leaves"]]
    assert len({each["salt"] for each in leaves}) == 256
    assert len({each["amounts"]["BTC"] for each in leaves}) == 256
    orders = {
        str([[step["side"] for step in each["leaves"][half]["path"][:-1]] for each in own.values()])
        for _, own in trees
        for half in (0, 1)
    }
    assert len(orders) == 8
    assert [report["public_key"] == trees[0][0]["public_key"] for report, _ in trees] == [
        1,
        0,
        1,
        1,
    ]


def test_a_proof_reads_a_few_rows_of_a_large_tree(tmp_path, monkeypatch):
    exchange, read, row = Exchange(), [], RowReader.row
    exchange.checks_invariants = False
    for _ in range(1024):
        exchange.user(BTC="1")
    (tmp_path / "tree").write_bytes(tree_bytes(exchange.engine))
    monkeypatch.setattr(RowReader, "row", lambda *given: read.append(1) or row(*given))

    with opened_tree(tmp_path / "tree") as tree:
        assert tree.proof_of(700)["user"] == 700

    assert len(read) <= 40


def test_damage_to_any_byte_gives_no_wrong_proof_and_the_scrub_deletes_the_tree(tmp_path):
    engine, path = crowd(2).engine, tmp_path / "tree"
    sound, (_, proofs) = tree_bytes(engine), proven(engine)
    flipped = [sound[:n] + bytes([sound[n] ^ 0x10]) + sound[n + 1 :] for n in range(len(sound))]
    cut = [sound[:n] for n in range(0, len(sound), 7)]

    def read_and_scrub():
        with opened_tree(path) as tree:
            assert {user: tree.proof_of(user) for user in proofs} == proofs
            list(tree.rows.scrub())

    for damaged in (*flipped, *cut, sound + b"\0", bytes(len(sound))):
        path.write_bytes(damaged)
        with pytest.raises(DataError, match="is damaged"):
            read_and_scrub()
        assert not path.exists()
