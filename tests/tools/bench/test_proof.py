from tests.support.command_line import reported


def test_it_publishes_at_two_sizes_and_times_a_proof_beside_the_history(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    figures = reported("bench", "proof", "--users", 80, "--assets", 3, "--queries", 3)

    small, large = figures["small"], figures["large"]
    assert (small["users"], large["users"]) == (8, 80)
    assert small["proof_bytes"] < large["proof_bytes"] < 3 * small["proof_bytes"]
    assert min(large.values()) > 0 and list(tmp_path.iterdir()) == []
