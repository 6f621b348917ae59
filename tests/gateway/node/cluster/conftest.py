import pytest

from tapebook.tools.bench.brokers import Brokers
from tests.support.cluster import Cluster


@pytest.fixture(scope="module")
def brokers(tmp_path_factory):
    with Brokers(tmp_path_factory.mktemp("nats")) as brokers:
        yield brokers


@pytest.fixture
def cluster(brokers, tmp_path):
    with Cluster(brokers, tmp_path) as cluster:
        yield cluster
