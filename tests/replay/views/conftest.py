import pytest

from tests.support.views import viewed_exchange


@pytest.fixture
def exchange(tmp_path):
    with viewed_exchange(tmp_path) as exchange:
        yield exchange
