from tests.support.cluster import LONG_LEASE, Cluster
from tests.support.server import CONFIG, wait_until

WITH_INDEX = CONFIG + '[indexes.LAST]\nprec = 2\nmarket = "BTCUSDT"\n'


def test_a_new_leader_feeds_an_index_that_was_journaled_after_its_start(brokers, tmp_path):
    with Cluster(brokers, tmp_path, lease_seconds=LONG_LEASE) as cluster:
        first, second = cluster.node().start(), cluster.node(WITH_INDEX).start()
        first.config_path.write_text(cluster.config(WITH_INDEX))
        first.call("config.update_index")

        assert first.stop() == 0
        cluster.leader().call("market.self_deal", "BTCUSDT", "1", "100", 1)

        wait_until(lambda: second.call("index.query", "LAST")["index"] == "100", seconds=20)
