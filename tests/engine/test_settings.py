import pytest

from tapebook.engine.commands import SetAsset, SetContract, SetIndex, SetMarket, SetOptions
from tapebook.engine.engine import Engine
from tapebook.engine.refusals import Refusal
from tapebook.engine.settings import setting_fault
from tapebook.snapshots.dump import digest
from tests.engine.contracts.desk import Desk
from tests.engine.vocabulary import holdings
from tests.support.server import CONFIG

NEW = SetMarket("ETHBTC", "ETH", "BTC", 8, 8, 8)
OLD = SetMarket("BTCUSDT", "BTC", "USDT", 4, 2, 4)


@pytest.mark.parametrize(
    ("setting", "fault"),
    [
        (NEW._replace(money_prec=9, fee_prec=0), "stock_prec + money_prec is 17"),
        (NEW._replace(money_prec=0, fee_prec=9), "stock_prec + fee_prec is 17"),
        (NEW._replace(stock_prec=0, fee_prec=9), "money_prec + fee_prec is 17"),
        (NEW._replace(fee_prec=-1), "cannot be negative"),
        (NEW._replace(money="ETH"), "must differ"),
        (NEW._replace(stock="XYZ"), "no asset 'XYZ'"),
        (NEW._replace(account=2), "account 2 must hold both"),
        (NEW._replace(min_amount="-1"), "min_amount cannot be negative"),
        (NEW._replace(taker_fee="1"), "taker_fee must be below 1"),
        (NEW._replace(name="ETH_INDEX"), "stands for an index"),
        (NEW._replace(name="ETH BTC"), "a name has"),
        (OLD._replace(stock="ETH"), "stock cannot change from BTC"),
        (OLD._replace(money="ETH"), "money cannot change from USDT"),
        (OLD._replace(stock_prec=5), "stock_prec cannot change from 4"),
        (OLD._replace(money_prec=5), "money_prec cannot change from 2"),
        (OLD._replace(fee_prec=5), "fee_prec cannot change from 4"),
        (SetAsset("BTC", 18, 8, (0, 1)), "prec_save cannot change from 16"),
        (SetAsset("BTC", 16, 8, (0,)), "account 1 cannot be removed"),
        (SetAsset("XYZ", 8, 9), "prec_show <= prec_save"),
        (SetAsset("XYZ", 8, 8, ()), "accounts must list"),
        (SetOptions(-2), "fee_user"),
        (SetIndex("ETH", 19), "prec must be"),
        (SetIndex("ETH", 2, 0), "max_age"),
        (SetContract("eth", "ETH", "USDT"), "no index 'ETH'"),
        (SetContract("eth", "BTCUSDT", "XYZ"), "no asset 'XYZ'"),
        (SetContract("eth", "BTCUSDT", "ETH", charge_rate="1"), "charge_rate must be below 1"),
        (SetContract("btcusdt", "BTCUSDT", "ETH"), "cannot change from BTCUSDT and USDT"),
    ],
)
def test_a_setting_that_cannot_take_effect_is_named_and_changes_nothing(setting, fault):
    desk = Desk()
    before = holdings(desk.engine)

    assert fault in setting_fault(desk.engine, setting)
    assert desk.apply(setting) is Refusal.INVALID_SETTING
    assert holdings(desk.engine) == before
    assert desk.apply(NEW) is None


def test_a_change_does_not_alter_how_older_commands_replay(exchange):
    user = exchange.user(BTC="9", USDT="999")
    user.sell("0.5", at="100")
    user.buy("0.25", at="100", taker_fee="0.01")
    exchange.configure("fee_user = 7\n" + CONFIG.replace('"0.001"', '"1"'))
    user.buy("1", at="100", taker_fee="0.02")

    replayed = Engine()
    for time, command in exchange.commands:
        replayed.apply(command, time)

    assert digest(replayed) == digest(exchange.engine)
    assert exchange.call("asset.fees")["BTC"] == "0.0025"
    assert exchange.call("asset.query", 7, 0)["BTC"]["available"] == "0.005"
