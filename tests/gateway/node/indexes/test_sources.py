import socket
from urllib.parse import quote

import httpx
import pytest

from tapebook.gateway.config.indexes import SourceSettings
from tapebook.gateway.config.reading import parse_config
from tapebook.gateway.node.indexes.sources import Poller, _redirected, new_client
from tests.support.server import CONFIG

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
        ("/to/", "HTTP status is 301"),
        ("/to/http://localhost:9/", "redirects to another host"),
        ('/bomb/{"p":1}', "over 262144 bytes"),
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


async def test_a_source_may_have_moved_be_packed_and_have_dots_in_its_keys(source_url):
    config = f"""[indexes.X]
        prec = 2
        sources = [{{ url = '{source_url}/to//packed/{{"a.b":[1,2]}}', path = ["a.b", 1] }}]"""

    assert await price_of(*parse_config(CONFIG + config).indexes["X"].sources) == 2 * ONE


def test_a_redirect_never_leaves_https():
    plain, secure = httpx.URL("http://source.test/"), httpx.URL("https://source.test/")

    assert _redirected(plain, secure) == secure
    with pytest.raises(ValueError, match="away from https"):
        _redirected(secure, plain)


@pytest.mark.parametrize(
    ("retry_after", "calls"),
    [
        ("600", 1),
        ("Fri, 01 Jan 2100 00:00:00 GMT", 1),
        ("Sat, 01 Jan 2000 00:00:00 GMT", 2),
        ("soon", 2),
    ],
)
async def test_a_source_is_left_alone_for_as_long_as_it_asks(
    source, source_url, retry_after, calls
):
    async with new_client() as client:
        poller, busy = (
            Poller(client, PATIENT),
            SourceSettings(f"{source_url}/busy/{quote(retry_after)}"),
        )
        assert [await poller.price("X", (busy,)) for _ in range(2)] == [0, 0]

    assert source.busy_calls == calls
