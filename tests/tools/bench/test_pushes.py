import json

from tests.support.server import tapebook


def test_a_small_run_reports_every_figure_and_leaves_nothing_behind(tmp_path):
    sizes = ("--subscribers", 20, "--rate", 400, "--seconds", 1)

    done = tapebook("bench", "pushes", *sizes, "--json", cwd=tmp_path)

    assert (done.returncode, done.stderr) == (0, "")
    figures = json.loads(done.stdout)
    assert figures["pushes_per_second"] > 0 and figures["deals_to_each"] > 0
    latencies = ("order_latency", "signed_latency")
    alone = [f"{each}_with_no_subscriber" for each in latencies]
    for name in ("order_to_push", "own_order_update", *latencies, *alone):
        assert 0 < figures[name]["p50_ms"] <= figures[name]["p99_ms"]
    assert "kib_per_connection" in figures
    assert list(tmp_path.iterdir()) == []
