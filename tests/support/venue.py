"""A shared server, with its fixtures for a conftest to import."""

import itertools

import pytest

from tests.support.server import CONFIG, Server


class Venue(Server):
    """A server that a module's tests share. Each takes markets and users that no other has."""

    def __init__(self, home, settings):
        self.base_config = f"{CONFIG}\n{settings}\n"
        super().__init__(home, self.base_config)
        self._numbers = itertools.count(100)

    def new_market(self, money_prec=2, settings=""):
        name = f"M{next(self._numbers)}"
        self.base_config += (
            f'[markets.{name}]\nstock = "BTC"\nmoney = "USDT"\n'
            f"stock_prec = 4\nmoney_prec = {money_prec}\n{settings}\n"
        )
        self.config_path.write_text(self.base_config)
        self.call("config.update_market")
        return name

    def new_user(self):
        user = next(self._numbers)
        self.deposit(user, BTC="1000000", USDT="1000000")
        return user


@pytest.fixture(scope="module")
def settings():
    """More of the config. A module may replace this fixture."""
    return ""


@pytest.fixture(scope="module")
def running_venue(tmp_path_factory, settings):
    with Venue(tmp_path_factory.mktemp("venue"), settings) as venue:
        yield venue.start()


@pytest.fixture
def venue(running_venue):
    running_venue.connection.close()  # it may have been idle for too long
    yield running_venue
    assert "Traceback" not in running_venue.log()
