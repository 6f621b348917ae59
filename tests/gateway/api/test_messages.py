import json

import pytest

from tapebook.gateway.api.errors import RpcError


def test_a_message_is_a_command_for_its_user(exchange):
    message = {"user_id": 7, "text": "<b>é</b>"}

    assert exchange.call("push.user_message", message) == {"status": "success"}

    sent = exchange.events[-1]
    assert (sent.user, json.loads(sent.message)) == (7, message)


@pytest.mark.parametrize(
    "message",
    [
        "hello",
        {},
        {"user_id": "7"},
        {"user_id": -1},
        {"user_id": True},
        {"user_id": 1, "a": "x" * 20_000},
    ],
)
def test_a_message_must_be_a_small_object_with_a_user_id(exchange, message):
    with pytest.raises(RpcError, match="invalid argument: message:"):
        exchange.call("push.user_message", message)
