import itertools
import os
from contextlib import ExitStack
from pathlib import Path

import pytest

pytest.register_assert_rewrite("tests.support")

from tests.support.exchange import Exchange  # noqa: E402
from tests.support.server import Server  # noqa: E402


@pytest.fixture
def exchange():
    return Exchange()


@pytest.fixture
def make_server(tmp_path):
    """Makes servers that are not started yet, and kills them after the test."""
    numbers = itertools.count()
    with ExitStack() as stack:

        def make(*arguments, **options):
            home = tmp_path / f"server-{next(numbers)}"
            return stack.enter_context(Server(home, *arguments, **options))

        yield make


@pytest.fixture
def server(make_server):
    return make_server().start()


@pytest.fixture(scope="session")
def shared():
    path = os.environ.get("TAPEBOOK_SHARED")
    if not path:
        pytest.skip("TAPEBOOK_SHARED does not name the folder of recordings and API documents")
    return Path(path)
