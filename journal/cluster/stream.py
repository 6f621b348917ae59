"""The JetStream stream that holds a cluster's entries. A place is a message's number in it.

It is read with no consumer, which would be one more thing to place on a server and to lose with it:
NATS repeats each stored message on a plain subject, and whatever is missed there is asked for.
"""

import asyncio
import json
from collections.abc import AsyncIterator
from concurrent.futures import Future
from contextlib import asynccontextmanager
from datetime import datetime

import trio
from nats.aio.msg import Msg
from nats.js import api

from tapebook.journal.cluster.broker import Broker, UnreachableError
from tapebook.journal.cluster.entries import Entry, decode_entry, encode_entry
from tapebook.journal.cluster.stream_settings import REPLICAS, check_settings
from tapebook.journal.errors import DataError

MESSAGE_BYTES_MAX = 2**20
MESSAGE_BYTES_MIN = 2**18
FETCHED_AT_FIRST = 4
FETCHED_AT_ONCE = 32
# Each request's time runs while the replies before it arrive, and so does that of the lease.
FETCHED_BYTES = 2**21
REPEATS_HELD_MAX = 256

NO_MESSAGE = 10037
NO_STREAM = 10059
WRONG_LAST_SEQUENCE = (10071, 10164)


class Stream:
    """Each method that asks NATS may raise UnreachableError."""

    def __init__(self, broker: Broker, name: str) -> None:
        self.name = name
        self.message_bytes_max = min(broker.client.max_payload, MESSAGE_BYTES_MAX)
        if self.message_bytes_max < MESSAGE_BYTES_MIN:
            raise DataError(f"NATS's max_payload must be at least {MESSAGE_BYTES_MIN} bytes")
        self._broker = broker
        self._jetstream = broker.jetstream
        self._subject = f"{name}.journal"
        self._repeats = f"{name}.stored"
        self._fetched_at_once = FETCHED_AT_FIRST

    async def provide(self, bytes_max: int) -> None:
        """Make the stream if it is missing, and refuse one that could lose what it confirms."""
        await provide_stream(self._broker, self._config().evolve(max_bytes=bytes_max))

    async def check_settings(self) -> None:
        """Raises DataError if someone has since edited it into such a one."""
        info = await self._broker.call(lambda: self._jetstream.stream_info(self.name))
        check_settings(info.config, self._config())

    def _config(self) -> api.StreamConfig:
        return api.StreamConfig(
            name=self.name,
            subjects=[self._subject],
            discard=api.DiscardPolicy.OLD,
            deny_delete=True,
            republish=api.RePublish(src=self._subject, dest=self._repeats),
        )

    def append(self, entry: Entry, after: int) -> Future[api.PubAck]:
        """Start to store the entry, which happens only if `after` is still the last place."""
        data, fence = encode_entry(entry), {"Nats-Expected-Last-Sequence": str(after)}
        return self._broker.start(
            lambda: self._jetstream.publish(self._subject, data, headers=fence)
        )

    async def places(self) -> range:
        """The places that the stream still holds."""
        info = await self._broker.call(lambda: self._jetstream.stream_info(self.name))
        return range(max(info.state.first_seq, 1), info.state.last_seq + 1)

    async def time(self) -> float | None:
        """Seconds since 1970 on the server that leads the stream, if it is new enough to tell."""
        broker, subject = self._broker, f"{api.DEFAULT_PREFIX}.STREAM.INFO.{self.name}"
        # nats-py's own call leaves the time out.
        reply = await broker.call(
            lambda: broker.client.request(subject, timeout=broker.timeout_seconds)
        )
        info = json.loads(reply.data)
        if error := info.get("error"):
            raise UnreachableError(error.get("description", ""), error.get("err_code"))
        return datetime.fromisoformat(info["ts"]).timestamp() if "ts" in info else None

    async def last(self) -> tuple[int, Entry | None]:
        """The last place and its entry, or 0 and None if the stream is empty or gone."""
        try:
            message = await self._broker.call(
                lambda: self._jetstream.get_last_msg(self.name, self._subject)
            )
        except UnreachableError as error:
            if error.code in (NO_MESSAGE, NO_STREAM):
                return 0, None
            raise
        assert message.seq is not None
        return message.seq, decode_entry(message.data or b"", message.seq)

    async def fetch(self, places: range) -> list[Entry]:
        """The entries at the first few of these places, and at least one."""
        at_once, self._fetched_at_once = self._fetched_at_once, 1
        places = places[:at_once]
        found = await self._broker.call(lambda: self._first_messages(places))
        if len(found) == len(places):
            # Only the last ones hint at the size of the next.
            fitting = FETCHED_BYTES // max([1, *map(len, found)])
            self._fetched_at_once = max(1, min(fitting, 2 * at_once, FETCHED_AT_ONCE))
        return [decode_entry(data, place) for place, data in zip(places, found, strict=False)]

    async def _first_messages(self, places: range) -> list[bytes]:
        """Those that came before the first failure are kept, so a slow link still gets on."""
        requests = [self._jetstream.get_msg(self.name, place) for place in places]
        found: list[bytes] = []
        for reply in await asyncio.gather(*requests, return_exceptions=True):
            if isinstance(reply, BaseException):
                if found:
                    break
                raise reply
            found.append(reply.data or b"")
        return found

    @asynccontextmanager
    async def repeats(self) -> AsyncIterator[trio.MemoryReceiveChannel[Msg]]:
        async with self._broker.listening(self._repeats, REPEATS_HELD_MAX) as messages:
            yield messages


def place_of(repeat: Msg) -> int:
    return int((repeat.headers or {}).get("Nats-Sequence", 0))


async def provide_stream(broker: Broker, config: api.StreamConfig) -> None:
    name = config.name
    assert name is not None
    try:
        info = await broker.call(lambda: broker.jetstream.stream_info(name))
    except UnreachableError as error:
        if error.code != NO_STREAM:
            raise
        config = config.evolve(num_replicas=REPLICAS, storage=api.StorageType.FILE)
        info = await broker.call(lambda: broker.jetstream.add_stream(config))
    check_settings(info.config, config)
