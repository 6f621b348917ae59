import json

from tests.support.server import tapebook


def test_a_small_run_measures_both_modes_and_a_failover_and_leaves_nothing_behind(tmp_path):
    done = tapebook("bench", "cluster", "--seconds", 0.1, "--rounds", 1, "--json", cwd=tmp_path)

    assert (done.returncode, done.stderr) == (0, "")
    figures = json.loads(done.stdout)
    for way in ("single_node", "cluster_leader", "through_a_standby"):
        assert 0 < figures[way]["one_client_p50_ms"] <= figures[way]["one_client_p99_ms"]
        assert figures[way].keys() >= {"calls_per_second", "batched_calls_per_second"}
    assert figures["seconds_without_writes_after_a_kill"] > 0
    assert list(tmp_path.iterdir()) == []
