import socket

import pytest

from tapebook.gateway.config.indexes import SourceSettings
from tapebook.gateway.node.indexes.sources import Poller, new_client

ONE = 10**18
PATIENT = 60


async def price_of(*sources, seconds=PATIENT):
    async with new_client() as client:
        return await Poller(client, seconds).price("X", sources)


async def test_an_index_is_the_exact_weighted_mean_of_its_sources(source_url):
    first = SourceSettings(source_url + '/say/{"data":[{"last":"100.1"}]}', "data.0.last", "3")
    second = SourceSettings(source_url + "/say/100.500000000000000004")

    assert await price_of(first, second) == 1002 * ONE // 10 + 1


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ('/failing/{"p":1}', "HTTP status is 500"),
        ('/moved/{"p":1}', "HTTP status is 302"),
        ('/endless/{"p":1}', "over 262144 bytes"),
        ("/garbled/", "the request failed"),
        ("/say/<html>", "not JSON"),
        ("/say/" + "[" * 20_000, "not JSON"),
        ('/say/{"q":1}', "nothing at 'p'"),
        ("/say/[1]", "nothing at 'p'"),
        ("/say/1.5", "nothing at 'p'"),
        ('/say/{"p":null}', "must be a decimal"),
        ('/say/{"p":"NaN"}', "not a decimal"),
        ('/say/{"p":-5}', "not above 0"),
        ('/say/{"p":1e999999999}', "below 10^30"),
    ],
    ids=lambda value: value[:24],
)
async def test_a_wrong_source_is_left_out_with_its_cause(source_url, caplog, path, cause):
    good = SourceSettings(source_url + "/say/7")

    assert await price_of(SourceSettings(source_url + path, "p"), good) == 7 * ONE

    assert "indexes.X.sources[0] at 127.0.0.1 is left out" in caplog.text
    assert cause in caplog.text


@pytest.mark.parametrize("manner", ["silent", "dripping"])
async def test_a_slow_source_is_given_up(source_url, caplog, manner):
    assert await price_of(SourceSettings(f"{source_url}/{manner}/1"), seconds=0.2) == 0
    assert "did not answer within 0.2 s" in caplog.text


async def test_a_source_that_is_down_is_logged_once_and_without_its_key(source_url, caplog):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        down = SourceSettings(f"http://127.0.0.1:{deaf.getsockname()[1]}/?key=hush")
        async with new_client() as client:
            poller = Poller(client, PATIENT)
            assert [await poller.price("X", (down,)) for _ in range(2)] == [0, 0]

    assert caplog.text.count("is left out: the request failed (ConnectError)") == 1
    assert "hush" not in caplog.text
