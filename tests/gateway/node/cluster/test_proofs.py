import shutil

from tests.support.cluster import LONG_LEASE, audit, conditions, deposit, insist, role
from tests.support.proofs import MASTER_TEXT, fault_of, once_built, publish
from tests.support.server import wait_until


def test_each_node_builds_the_same_tree_and_a_new_leader_finishes_the_old_ones_proof(cluster):
    leader, standby = (cluster.node(lease_seconds=LONG_LEASE) for _ in range(2))
    leader.data.mkdir()
    (leader.data / "master.key").write_text(MASTER_TEXT)
    assert cluster.leader([leader.start()]) and role(standby.start()) == "standby"
    deposit(leader, 1)

    report = publish(standby)

    wait_until(lambda: "is missing" in conditions(standby).get("no_proof", ""))
    shutil.copy(leader.data / "master.key", standby.data)
    assert once_built(standby, "proof.get", 1) == once_built(leader, "proof.get", 1)
    name = f"proofs/proof_{report['sequence']}.tree"
    assert (standby.data / name).read_bytes() == (leader.data / name).read_bytes()

    (leader.data / "master.key").unlink()  # so that it ends between the two commands
    deposit(leader, 2)
    sequence = insist(leader, "proof.publish")["sequence"]
    wait_until(lambda: (standby.data / "proofs" / f"proof_{sequence}.tree").exists())
    leader.stop()

    later = once_built(standby, "proof.report", sequence)
    assert (later["totals"]["BTC"], later["public_key"]) == ("2", report["public_key"])
    assert fault_of(once_built(standby, "proof.get", 1), later) is None
    audit(standby)
