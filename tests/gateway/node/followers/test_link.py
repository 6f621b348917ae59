"""The private socket and its supervisor, under a mock clock."""

import pytest
import trio
import trio.testing

from tapebook.gateway.api.errors import RpcError
from tapebook.gateway.config.schema import Config
from tapebook.gateway.node.followers.launch import Launch
from tapebook.gateway.node.followers.link import (
    CALL_SECONDS_MAX,
    CALLS_MAX,
    Link,
    Progress,
    Ready,
    Relayed,
)
from tapebook.gateway.node.followers.supervisor import SILENT_SECONDS_MAX, Supervisor
from tapebook.gateway.node.health import Health


async def echo(asked):
    await trio.sleep(int(asked.body))
    return asked.body


class Pair:
    """A supervisor, and the follower's end of its link."""

    def __init__(self, nursery):
        ours, self.stream = trio.testing.memory_stream_pair()
        self.supervisor = Supervisor(Launch("views", "views", None, Config()), Health())
        self.link = Link(self.stream, "the leader")
        self.is_responsive = True
        self.is_dropped = False
        nursery.start_soon(self._attend, ours)
        nursery.start_soon(self.link.run, echo, self._notice)

    async def _attend(self, stream):
        await self.supervisor.attend(stream, echo)
        self.is_dropped = True

    def _notice(self, notice):
        if self.is_responsive:
            self.link.send(Progress(0, True))

    async def ask(self, body):
        return await self.supervisor.ask(Relayed("main", body))

    async def error_of(self, body):
        with pytest.raises(RpcError) as raised:
            await self.ask(body)
        return raised.value.code


@pytest.fixture
async def pair(nursery):
    made = Pair(nursery)
    await trio.testing.wait_all_tasks_blocked()
    return made


async def test_a_late_answer_is_error_5_and_is_not_taken_for_the_next_calls(pair, autojump_clock):
    assert await pair.error_of(b"%d" % (CALL_SECONDS_MAX + 1)) == 5
    assert await pair.ask(b"2") == b"2"


async def test_a_call_in_flight_when_the_follower_dies_is_error_5_and_the_next_is_3(
    pair, autojump_clock, nursery
):
    async def die_soon():
        await trio.sleep(0.5)
        await pair.stream.send_eof()

    nursery.start_soon(die_soon)
    assert await pair.error_of(b"1") == 5
    await trio.testing.wait_all_tasks_blocked()
    assert await pair.error_of(b"0") == 3


async def test_calls_past_the_limit_are_error_3_until_there_is_room(pair, autojump_clock):
    async with trio.open_nursery() as nursery:
        for _ in range(CALLS_MAX):
            nursery.start_soon(pair.ask, b"1")
        await trio.testing.wait_all_tasks_blocked()
        assert await pair.error_of(b"0") == 3
    assert await pair.ask(b"0") == b"0"


async def test_a_follower_is_dropped_when_it_hangs_but_not_while_it_loads_or_idles(
    pair, autojump_clock
):
    pair.is_responsive = False
    await trio.sleep(10 * SILENT_SECONDS_MAX)
    pair.is_responsive = True
    pair.link.send(Ready())
    await trio.sleep(10 * SILENT_SECONDS_MAX + 1)
    pair.is_responsive = False
    await trio.sleep(SILENT_SECONDS_MAX - 2)
    assert not pair.is_dropped
    await trio.sleep(10)
    assert pair.is_dropped
