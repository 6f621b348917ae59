import itertools

import httpx
import pytest

from tests.support.server import Server
from tests.support.signer import Signer

CONFIG = """
[assets]
BTC = { prec_save = 16, prec_show = 8, accounts = [0, 1] }
ETH = { prec_save = 16, prec_show = 8 }
CTHAI = { prec_save = 8 }
NEW_COIN = { prec_save = 8 }
USDT = { prec_save = 16, prec_show = 12, accounts = [0, 1] }

[markets]
BTCUSDT = { stock = "BTC", money = "USDT", stock_prec = 4, money_prec = 2, min_amount = "0.001" }
ETHUSDT = { stock = "ETH", money = "USDT", stock_prec = 4, money_prec = 2 }
CTHAIUSDT = { stock = "CTHAI", money = "USDT", stock_prec = 0, money_prec = 10 }
NEWUSDT = { stock = "NEW_COIN", money = "USDT", stock_prec = 2, money_prec = 2 }
MARGIN = { stock = "BTC", money = "USDT", stock_prec = 4, money_prec = 2, account = 1 }

[indexes]
BTCUSDT = { prec = 8, max_age = 3600 }
ETHUSDT = { prec = 8, max_age = 3600 }
SILENT = { prec = 8 }

[contracts]
btcusdt = { index = "BTCUSDT", asset = "USDT" }
ethusdt = { index = "ETHUSDT", asset = "USDT" }
silent = { index = "SILENT", asset = "USDT" }

[web]
address_rate = 100000
key_rate = 100000
"""

USER_IDS = itertools.count(1)


@pytest.fixture(scope="session")
def venue(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("signed"), CONFIG) as server:
        yield server.start()


@pytest.fixture(scope="session")
def web(venue):
    with httpx.Client(base_url=f"http://{venue.web}", timeout=60, trust_env=False) as client:
        yield client


@pytest.fixture
def public(web):
    return Signer(web)


@pytest.fixture
def user(venue, web):
    """Makes funded users with keys, and takes their orders out of the books afterwards."""
    made = []

    def make(permissions=("read", "trade"), **amounts):
        made.append(next(USER_IDS))
        venue.deposit(made[-1], **amounts)
        return Signer(web, venue.call("apikey.create", made[-1], permissions), made[-1])

    yield make
    markets = ("BTCUSDT", "ETHUSDT", "CTHAIUSDT", "NEWUSDT")
    methods = ("order.cancel_all", "order.cancel_stop_all")
    venue.batch(
        [(method, *rest) for method in methods for rest in itertools.product(made, [0], markets)]
    )
