import pytest

from tapebook.tools.bench.brokers import Brokers


@pytest.fixture(scope="module")
def brokers(tmp_path_factory):
    with Brokers(tmp_path_factory.mktemp("nats")) as brokers:
        yield brokers
