"""HTTP/2 frame by frame, from a client that heeds no limit."""

import json
import socket

import pytest
from h2 import events
from h2.connection import H2Connection
from h2.errors import ErrorCodes
from h2.settings import Settings

from tapebook.gateway.config.address import Address
from tapebook.gateway.net.limits import HEAD_BYTES_MAX, PUBLIC_BODY_BYTES_MAX, STREAMS_MAX
from tests.support.server import CONFIG, Server
from tests.support.signer import request

CALL = request("spotsKline:meta").encode()


class Streams:
    def __init__(self, sock):
        self.socket, self.h2 = sock, H2Connection()
        self.statuses, self.bodies, self.ends = {}, {}, {}
        self.h2.initiate_connection()

    def begin(self, *headers):
        self.h2.remote_settings = Settings(client=False)
        number = self.h2.get_next_available_stream_id()
        target = {":method": "POST", ":scheme": "http", ":authority": "a", ":path": "/api/endpoint"}
        self.h2.send_headers(number, [*target.items(), *headers])
        self.statuses[number], self.bodies[number] = [], b""
        return number

    def finish(self, number, body=CALL):
        self.h2.send_data(number, body, end_stream=True)

    def until(self, is_done):
        while not is_done():
            if unsent := self.h2.data_to_send():
                self.socket.sendall(unsent)
            data = self.socket.recv(2**16)
            assert data, "the connection has ended"
            for event in self.h2.receive_data(data):
                self._note(event)

    def _note(self, event):
        if isinstance(event, events.ResponseReceived | events.InformationalResponseReceived):
            self.statuses[event.stream_id].append(int(dict(event.headers)[b":status"]))
        elif isinstance(event, events.DataReceived):
            self.bodies[event.stream_id] += event.data
            self.h2.acknowledge_received_data(event.flow_controlled_length, event.stream_id)
        elif isinstance(event, events.StreamEnded | events.StreamReset):
            self.ends.setdefault(event.stream_id, getattr(event, "error_code", None))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("h2"), CONFIG + "[web]\naddress_rate = 1000\n") as server:
        yield server.start()
        assert "Traceback" not in server.log()


@pytest.fixture
def client(server):
    with socket.create_connection(Address.parse(server.web), 60) as sock:
        yield Streams(sock)


def test_a_hundred_requests_are_served_at_once_and_one_more_harms_none(client):
    *numbers, extra = [client.begin() for _ in range(STREAMS_MAX + 1)]
    client.until(lambda: extra in client.ends)
    for number in numbers:
        client.finish(number)
    client.until(lambda: len(client.ends) > STREAMS_MAX)

    assert client.ends[extra] == ErrorCodes.REFUSED_STREAM
    assert all("result" in json.loads(client.bodies[number]) for number in numbers)


def test_one_more_that_its_client_cancels_at_once_harms_none_either(client):
    numbers = [client.begin() for _ in range(STREAMS_MAX - 1)]
    last = client.begin(("expect", "100-continue"))
    client.until(lambda: client.statuses[last])

    client.h2.reset_stream(client.begin())
    for number in numbers:
        client.finish(number)

    client.until(lambda: set(numbers) <= set(client.ends))
    assert all("result" in json.loads(client.bodies[number]) for number in numbers)


def test_a_client_that_expects_100_continue_gets_it(client):
    number = client.begin(("expect", "100-continue"))
    client.until(lambda: client.statuses[number])
    client.finish(number)
    client.until(lambda: client.ends)

    assert client.statuses[number] == [100, 200]


def test_a_client_that_half_closes_gets_its_reply(client):
    client.finish(number := client.begin())
    client.socket.sendall(client.h2.data_to_send())
    client.socket.shutdown(socket.SHUT_WR)
    client.h2.data_to_send = lambda: b""
    client.until(lambda: client.ends)

    assert client.statuses[number] == [200]


def test_a_large_head_or_body_is_refused_by_name_and_the_connection_goes_on(client):
    wordy = client.begin(("cookie", "x" * HEAD_BYTES_MAX))
    bulky = client.begin(("content-length", str(PUBLIC_BODY_BYTES_MAX + 1)))
    client.finish(sound := client.begin())
    client.until(lambda: len(client.ends) == 3)

    assert [client.statuses[each] for each in (wordy, bulky, sound)] == [[431], [400], [200]]
    assert b"%d bytes" % PUBLIC_BODY_BYTES_MAX in client.bodies[bulky]
