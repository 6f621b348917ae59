"""What clients really send, and what they are told when it is wrong."""

import itertools

import pytest

from tests.support.server import CONFIG, Server

SELL = [0, "BTCUSDT", 1, "1", "9000", "0", "0", "", None, None, 0, ""]
_users = itertools.count(1)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("calls")) as server:
        yield server.start()


@pytest.fixture
def user(server):
    user = next(_users)
    server.deposit(user, BTC="10")
    return user


@pytest.mark.parametrize(
    "call",
    [
        {"method": "asset.fees"},
        {"method": "asset.fees", "params": None, "jsonrpc": "2.0"},
        {"method": "asset.fees", "params": {}, "id": None},
    ],
)
def test_a_call_needs_only_its_method_whatever_its_content_type(server, call):
    reply = server.post(call, {"Content-Type": "application/x-www-form-urlencoded"})

    assert reply == {"error": None, "result": {"BTC": "0", "ETH": "0", "USDT": "0"}, "id": None}


@pytest.mark.parametrize("extras", [[], [None] * 5, [""] * 5, ["", None]])
def test_trailing_parameters_may_be_absent_null_or_empty(server, user, extras):
    order = server.call("order.put_limit", user, *SELL[:7], *extras)

    unset = {"source": "", "fee_asset": None, "fee_discount": "1", "option": 0, "client_id": ""}
    assert unset.items() <= order.items()


def test_a_market_in_the_place_of_the_account_means_account_zero(server, user):
    order = server.call("order.put_limit", user, *SELL[1:])

    assert order["account"] == 0
    assert server.call("order.pending", user, "BTCUSDT", 0, 10)["records"] == [order]
    server.call("order.cancel_all", user, "BTCUSDT")
    assert server.call("order.pending_detail", "BTCUSDT", order["id"]) is None


@pytest.mark.parametrize(
    "number", ["1234567890123456789012.1234567890123456", "1e-16", str(10**29)]
)
def test_a_json_number_is_read_from_its_digits(server, user, number):
    before = server.call("asset.summary", "ETH", 1)["total"]
    update = f'{{"method": "asset.update", "params": [{user}, 1, "ETH", "a", 1, {number}, null]}}'

    assert server.post(update.encode())["result"] == "success"

    total = server.call("asset.summary", "ETH", 1)["total"]
    assert (before, total) == ("0", number.replace("1e-16", "0.0000000000000001"))
    server.call("asset.update", user, 1, "ETH", "a", 2, f"-{number}")


@pytest.mark.parametrize("assets", [("BTC", "ETH"), (["BTC", "ETH"],)])
def test_assets_are_named_one_by_one_or_in_a_list(server, user, assets):
    assert list(server.call("asset.query", user, 0, *assets)) == ["BTC", "ETH"]


def test_the_largest_values_are_taken(server, user):
    largest, text = 2**63 - 1, "é" * 15
    server.call("asset.update", largest, 0, "BTC", text, -(2**63), "9" * 30)

    order = server.call(
        "order.put_limit", largest, 0, "BTCUSDT", 1, "9" * 30, "9" * 30, "0.9999", "0", text,
        "USDT", "0", 0, "a" * 32,
    )  # fmt: skip

    assert (order["user"], order["source"], order["left"]) == (largest, text, "9" * 30)
    assert len(server.call("asset.query_users", 0, list(range(2000)))) == 2000
    assert len(server.call("order.cancel_batch", user, "BTCUSDT", [0] * 100)) == 100


def sell_with(index, value):
    return ("order.put_limit", 1, *SELL[:index], value, *SELL[index + 1 :])


@pytest.mark.parametrize(
    ("call", "data"),
    [
        (sell_with(0, 2), "account: BTCUSDT takes no orders from account 2"),
        (sell_with(0, "0"), "account: must be an account number"),
        (sell_with(1, "btcusdt"), "market: 'btcusdt' is not a market"),
        *((sell_with(2, each), "side: must be 1 (sell) or 2 (buy)") for each in (0, True, "1")),
        *(
            (sell_with(3, each), "amount: is not a decimal")
            for each in ("NaN", "1,5", "1_000", "١")
        ),
        *((sell_with(3, each), "amount: must be above 0") for each in ("0.00009", "-1")),
        (sell_with(3, None), "amount: is missing"),
        (sell_with(4, "1e30"), "price: must be below 10^30"),
        (sell_with(4, "0.009"), "price: must be above 0 when cut to 2 decimal places"),
        (sell_with(5, "1"), "taker_fee_rate: must be from 0 to below 1"),
        (sell_with(6, "-0.001"), "maker_fee_rate: must be from 0 to below 1"),
        (sell_with(7, "é" * 15 + "a"), "source: must be a string of up to 30 bytes"),
        (sell_with(8, "XYZ"), "fee_asset: 'XYZ' is not an asset"),
        (sell_with(9, "1.0001"), "fee_discount: must be from 0 to 1"),
        *((sell_with(10, each), "option: ") for each in (0x3, 0x40, 0x88, 0x90, 0x400)),
        *(
            (sell_with(11, each), "client_id: must be up to 32")
            for each in ("a b", "a" * 33, "a\n")
        ),
        (("order.put_market", 1, 0, "BTCUSDT", 1, "1", "0", "", "", "", 0x80), "option: "),
        (("order.put_limit", 1, *SELL, 0), "order.put_limit takes up to 13 params, not 14"),
        *((("asset.query", each, 0), "user_id: must be") for each in (-1, 2**63, 1.0)),
        (("asset.update", 1, 2, "BTC", "a", 1, "1"), "account: BTC is not kept in account 2"),
        (("asset.update", 1, 0, "BTC", "a", 2**63, "1"), "business_id: must be"),
        (("asset.update", 1, 0, "BTC", "a", 1, "1", []), "detail: must be a JSON object"),
        (("asset.lock", 1, 0, "BTC", "a", 1, "0"), "amount: must be above 0"),
        (("asset.transfer", 1, 0, 2, 2, "BTC", "a", 1, "1"), "to_account: BTC is not kept"),
        (("asset.query_users", 0, [1] * 2001), "users: must be a list of 0 to 2000"),
        *((("order.cancel_batch", 1, "BTCUSDT", [1] * n), "order_ids: must be") for n in (0, 101)),
        (("order.book", "BTCUSDT", 1, 0, 1001), "limit: must be an integer from 0 to 1000"),
        (("order.stop_book", "BTCUSDT", 0, 0, 1), "state: must be 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_parameter_is_named_and_never_reaches_the_journal(server, call, data):
    before = server.call("server.status")["sequence"]

    error = server.error(*call)

    assert (error["code"], error["message"]) == (1, "invalid argument")
    assert error["data"].startswith(data)
    assert server.call("server.status")["sequence"] == before


def test_each_refusal_has_its_methods_code_and_message(server, user):
    server.deposit(user, 2, ETH="10", USDT="100")
    order = (user, 0, "ETHUSDT")

    def limit(side, amount, price, option=0):
        return ("order.put_limit", *order, side, amount, price, "0", "0", "", "", "", option)

    def market(side, amount, option=0):
        return ("order.put_market", *order, side, amount, "0", "", "", "", option)

    server.call(*limit(1, "1", "10.01"))
    assert server.error(*market(1, "1"))["message"] == "no enough trader"
    assert server.error(*market(1, "1"))["code"] == 12
    bid = server.call(*limit(2, "1", "10", 0x80))["id"]
    server.call(*market(1, "0.5"))
    short, small = "balance not enough", "amount too small"
    killed = "can't be completely executed, kill the order"
    crosses = "post only order would cross the book"
    table = [
        (("asset.update", user, 0, "BTC", "deposit", 1, "1"), 10, "repeat update"),
        (("asset.unlock", user, 0, "BTC", "a", 1, "1"), 11, short),
        (("asset.transfer", user, 0, 1, 0, "BTC", "a", 1, "11"), 11, short),
        *((each, 10, short) for each in (limit(1, "11", "20"), market(1, "11"))),
        *((each, 11, small) for each in (limit(1, "0.001", "20"), market(1, "0.001"))),
        (limit(1, "2", "10", 0x10), 12, killed),
        (market(1, "2", 0x10), 13, killed),
        (limit(1, "1", "10", 0x80), 13, crosses),
        (("order.cancel", user, "ETHUSDT", 0), 10, "order not found"),
        (("order.cancel", 0, "ETHUSDT", bid), 11, "user not match"),
        (("order.cancel_stop", user, "ETHUSDT", bid), 10, "order not found"),
        (("order.amend", user, "ETHUSDT", bid, "99", "10"), 12, short),
        (("order.amend", user, "ETHUSDT", bid, "1", "11"), 13, crosses),
        (("order.amend", user, "ETHUSDT", bid, "0.5", "10"), 14, small),
        (("order.put_stop_market", *order, 1, "1", "10", "0"), 11, "invalid stop price"),
        (("order.put_stop_limit", *order, 1, "0.001", "9", "9", "0", "0"), 12, small),
        (("market.self_deal", "ETHUSDT", "1", "10", 1), 10, "no reasonable price"),
        (("call.execute", "ETHUSDT"), 1, "invalid argument"),
        (("order.put", 1), 4, "method not found"),
    ]

    errors = [reply["error"] for reply in server.batch([call for call, _, _ in table])]

    assert [(each["code"], each["message"]) for each in errors] == [row[1:] for row in table]
    assert all(each["data"] for each in errors)
    server.call("market.halt", "ETHUSDT")
    assert server.error(*limit(1, "1", "20"))["code"] == 20


def test_both_dialects_trade_on_one_book(server, user):
    order = server.call("order.put_limit", user, *SELL[1:8], path="/classic")

    assert order.items() <= server.call("order.pending_detail", "BTCUSDT", order["id"]).items()
    assert server.call("balance.query", user, "BTC", path="/classic") == {
        "BTC": {"available": "9", "freeze": "1"}
    }
    assert server.error("balance.query", user)["code"] == 4


def test_the_root_can_speak_classic_and_fees_can_go_to_a_user(make_server):
    server = make_server(f'fee_user = 7\n{CONFIG}\n[rpc]\ndialect = "classic"').start()
    for asset, amount in (("BTC", "1"), ("USDT", "100")):
        assert server.call("balance.update", 1, asset, "a", 1, amount, {}) == {"status": "success"}

    for side in (1, 2):
        server.call("order.put_limit", 1, "BTCUSDT", side, "1", "100", "0.02", "0.01", "api")

    for path in ("/", "/classic"):
        assert server.call("balance.query", 7, "BTC", "USDT", path=path) == {
            "BTC": {"available": "0.02", "freeze": "0"},
            "USDT": {"available": "1", "freeze": "0"},
        }
    assert server.error("asset.query", 7, 0)["code"] == 4
