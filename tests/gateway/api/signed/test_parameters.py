import json

import pytest

from tapebook.gateway.api.faces import FACES
from tests.support.proofs import publish
from tests.support.signer import order, request

METHODS = FACES["signed"].methods
ODD_VALUES = [
    "0",
    "-1",
    "1e29",
    '"\\u0000é"',
    "9223372036854775807",
    "70368744177664",
    "[{}]",
    "true",
]
GOOD = {
    **order("LONG", 1, 1),
    "updateAt": 1,
    "kType": 1,
    "size": 1,
    "code": "1",
    "appendAmount": 1,
    "stopLoss": 1,
    "orderIds": [1],
    "orderId": 1,
    "seconds": 0,
}
GOOD_POSITION = {"symbol": "btcusdt", "direction": 0, "leverage": 1, "amount": 1, "pendingPrice": 1}


@pytest.mark.parametrize("name", [name for name, method in METHODS.items() if method.params])
def test_no_odd_value_causes_an_internal_error(user, venue, name):
    venue.call("index.set", "BTCUSDT", "100")
    names = [param.name for param in METHODS[name].params]
    good = GOOD | (GOOD_POSITION if name.startswith("cfd") else {})
    good |= {"type": "DAY"} if name == "spotsKline:bars" else {}
    good |= {"direction": 1} if name.endswith("List") else {}
    good = {each: good[each] for each in names if each in good}
    trader = user(USDT="1000")
    if name.startswith("proof"):
        publish(venue)

    with trader.websocket() as socket:

        def code_of(message):
            socket.send(message)
            return json.loads(socket.recv(60)).get("error", {"code": 0})["code"]

        assert code_of(request(name, **good)) >= 0
        for each in names:
            for value in ODD_VALUES:
                code = code_of(request(name, **good | {each: "?"}).replace('"?"', value))
                assert code >= 0 or code == -32602, (each, value, venue.log())
