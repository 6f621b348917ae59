import pytest

from tapebook.gateway.config.schema import Config, RpcSettings
from tapebook.gateway.node.startup import warn_of_short_token


@pytest.mark.parametrize(("length", "warnings"), [(0, 0), (1, 1), (15, 1), (16, 0)])
def test_a_short_token_gets_one_warning(caplog, length, warnings):
    warn_of_short_token(Config(rpc=RpcSettings(token="z" * length)))

    assert caplog.text.count("rpc.token is under 16 characters") == warnings
