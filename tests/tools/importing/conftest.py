import pytest

from tapebook.tools.importing.viabtc import source
from tests.support.mariadb import running_mariadb


@pytest.fixture(scope="session")
def mariadb(tmp_path_factory):
    with running_mariadb(tmp_path_factory.mktemp("mariadb")) as server:
        yield server


@pytest.fixture(autouse=True)
def no_waiting_for_writers(monkeypatch):
    monkeypatch.setattr(source, "WATCH_SECONDS", 0)
