import pytest

from tapebook.gateway.net.access import bears_token, check_access
from tapebook.gateway.net.http import HttpError
from tests.support.raw_http import RawClient, call, deposit, post
from tests.support.server import CONFIG

TOKEN = "correct-horse-battery"


@pytest.mark.parametrize(
    ("host", "status"),
    [
        *[(each, 0) for each in ["", "localhost", "127.0.0.2:80", "[::1]", "LocalHost:1 "]],
        *[(each, 403) for each in ["localhost.example.com", "0.0.0.0", "[::]", "\xff", ":80"]],
    ],
)
def test_with_no_token_only_loopback_hosts_are_served(host, status):
    def status_of(host):
        try:
            return check_access("", host, b"", False) or 0
        except HttpError as error:
            return error.status

    assert status_of(host.encode("latin-1")) == status


def test_no_token_set_means_that_no_one_bears_it():
    assert not bears_token(b"Bearer ", "")


def test_the_token_is_needed_on_every_request_and_is_never_shown(make_server):
    server = make_server(CONFIG + f'[rpc]\ntoken = "{TOKEN}"\n', token=TOKEN).start()
    before = server.call("server.status")["sequence"]
    right = f"Authorization: bearer  {TOKEN}"
    wrong = ["", "Bearer", TOKEN, f"Basic {TOKEN}", f"Bearer {TOKEN}x", f"Bearer {TOKEN[:-1]}"]
    attempts = [([f"Authorization: {each}"], 401) for each in [*wrong, "Bearer \xff"]]
    for headers, status in [*attempts, ([], 401), ([right, "Origin: null"], 403)]:
        with RawClient(server.rpc) as client:
            client.send(post(call("asset.list"), right, "Host: example.com"))
            assert client.response().status == 200
            response = client.send(post(deposit(1, 1), *headers, "Host: example.com")).response()
            assert response.status == status and TOKEN[:-1] not in str(response)
            assert client.has_ended()
    assert server.call("server.status")["sequence"] == before
    assert server.stop() == 0
    assert TOKEN[:-1] not in server.log()


def test_a_head_that_comes_again_is_checked_again_and_its_body_is_its_own(make_server):
    server = make_server(CONFIG + f'[rpc]\ntoken = "{TOKEN}"\n', token=TOKEN).start()
    right, wrong = (f"Authorization: Bearer {each}" for each in (TOKEN, TOKEN[::-1]))
    for number in range(1, 4):
        with RawClient(server.rpc) as client:
            assert client.send(post(deposit(1, number), wrong)).response().status == 401
    first, second, third, fourth = (post(deposit(1, number), right) for number in range(1, 5))

    with RawClient(server.rpc) as client:
        for number, data in enumerate([first, second, third + fourth[:-9], fourth[-9:]], 1):
            assert client.send(data).response().json["id"] == number

    assert server.call("asset.query", 1, 0)["BTC"]["available"] == "4"
