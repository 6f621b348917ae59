"""The leader's lease: one key of a JetStream bucket, changed only by compare and set.

The holder writes it again several times a lease. Another node may take it once it has seen it stand
still for a whole lease by its own monotonic clock, so no two clocks are ever compared.
"""

import time

import msgspec
from nats.js import api

from tapebook.journal.cluster.broker import Broker, UnreachableError
from tapebook.journal.cluster.stream import (
    NO_MESSAGE,
    NO_STREAM,
    WRONG_LAST_SEQUENCE,
    provide_stream,
)
from tapebook.journal.errors import DataError


class _Value(msgspec.Struct):
    """With no `node`, the lease is free. It lasts as long as its holder says.

    `place` is how far its holder had the stream.
    """

    node: str = ""
    seconds: float = 0
    place: int = 0


class Lease:
    """Each method that asks NATS may raise UnreachableError. Times are `time.monotonic()`."""

    def __init__(self, broker: Broker, cluster: str, node: str, seconds: float) -> None:
        self.node = node
        self.seconds = seconds
        # A quorum wrote the lease after this time, which proves that NATS was whole then.
        self.written_after = -float("inf")
        # The stream reached at least this place by then, says the last value that was read.
        self.place = 0
        self._broker = broker
        self._bucket = f"{cluster}-lease"
        self._value = _Value()
        self._revision = -1
        self._seen_at = 0.0
        self._read_at = -float("inf")

    @property
    def is_held(self) -> bool:
        return self._value.node == self.node and time.monotonic() < self._seen_at + self.seconds

    @property
    def holder(self) -> str:
        return self._value.node

    @property
    def is_anothers(self) -> bool:
        return self._value.node != self.node

    async def provide(self) -> None:
        # A bucket is a stream of this shape. nats-py's own would read from replicas that may lag.
        config = api.StreamConfig(
            name=f"KV_{self._bucket}",
            subjects=[f"$KV.{self._bucket}.>"],
            max_msgs_per_subject=1,
            max_bytes=2**20,
            discard=api.DiscardPolicy.NEW,
            allow_rollup_hdrs=True,
            deny_delete=True,
        )
        await provide_stream(self._broker, config)

    async def keep(self, may_take: bool, place: int = 0) -> None:
        """Look at the lease. Renew it if it is ours, and take it if it has run out."""
        asked = time.monotonic()
        revision, value = await self._read()
        if revision != self._revision:
            if revision > self._revision:
                self.written_after = max(self.written_after, self._read_at)
            self._revision, self._value = revision, value
            self._seen_at = time.monotonic() if self.is_anothers else -float("inf")
        self._read_at, self.place = asked, value.place
        has_run_out = not value.node or asked > self._seen_at + value.seconds
        if not self.is_anothers or (may_take and has_run_out):
            await self._write(_Value(self.node, self.seconds, place))

    async def release(self) -> None:
        """Let a standby take over without waiting."""
        await self.keep(may_take=False)
        if not self.is_anothers:
            self._seen_at = -float("inf")  # the write may land even if no word of it comes
            await self._write(_Value())

    async def prove_quorum(self) -> None:
        """Write beside the lease, so as to know that this is not a minority's view of NATS."""
        await self.provide()
        await self._broker.call(lambda: self._broker.jetstream.publish(self._key("probe")))

    async def _read(self) -> tuple[int, _Value]:
        jetstream, stream = self._broker.jetstream, f"KV_{self._bucket}"
        try:
            found = await self._broker.call(
                lambda: jetstream.get_last_msg(stream, self._key("leader"))
            )
            return found.seq or 0, msgspec.json.decode(found.data or b"{}", type=_Value)
        except UnreachableError as error:
            if error.code == NO_STREAM:
                await self.provide()
            if error.code != NO_MESSAGE:
                raise
            return 0, _Value()
        except msgspec.DecodeError:
            raise DataError(f"the key leader in the bucket {self._bucket} is no lease") from None

    async def _write(self, value: _Value) -> None:
        asked, data = time.monotonic(), msgspec.json.encode(value)
        fence = {"Nats-Expected-Last-Subject-Sequence": str(self._revision)}
        try:
            stored = await self._broker.call(
                lambda: self._broker.jetstream.publish(self._key("leader"), data, headers=fence)
            )
        except UnreachableError as error:
            if error.code not in WRONG_LAST_SEQUENCE:
                raise
            return  # another node was first, as the next look will show
        self._revision, self._value = stored.seq, value
        self._seen_at = self.written_after = asked

    def _key(self, key: str) -> str:
        return f"$KV.{self._bucket}.{key}"
