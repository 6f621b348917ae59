"""A node's start: reach NATS, found the cluster or find our place in it, and copy what we lack."""

import logging
import os
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, closing
from typing import NamedTuple, TypeVar

import trio

from tapebook.gateway.config.cluster import ClusterSettings
from tapebook.gateway.config.errors import ConfigError
from tapebook.gateway.node.cluster.connecting import connect_options, warn_unless_synced
from tapebook.gateway.node.cluster.doubt import Doubt
from tapebook.gateway.node.cluster.forwarding import WAIT_SECONDS
from tapebook.gateway.node.cluster.lease import Lease
from tapebook.gateway.node.cluster.membership import is_member, mark_member
from tapebook.gateway.node.cluster.nats_clock import WAY_OUT, NatsClock
from tapebook.journal.cluster.broker import RETRY_SECONDS, Broker, RefusedError, UnreachableError
from tapebook.journal.cluster.entries import Entry
from tapebook.journal.cluster.replicated import ReplicatedLog, ShortStreamError
from tapebook.journal.cluster.stream import Stream
from tapebook.journal.errors import DataError
from tapebook.journal.reader import Journal
from tapebook.replay.folder import DataFolder

PATIENCE_SECONDS = 60
COMPLAIN_SECONDS = 5
# JetStream is off, there is only one server, or there is no room: waiting mends none of them.
_HOPELESS = (10039, 10076, 10074, 10047)

Result = TypeVar("Result")

logger = logging.getLogger(__name__)


class Joined(NamedTuple):
    broker: Broker
    log: ReplicatedLog
    lease: Lease
    nats_clock: NatsClock
    is_founder: bool


async def join(folder: DataFolder, settings: ClusterSettings, stack: ExitStack) -> Joined:
    """`stack` closes what this opens. Raises ConfigError or DataError."""
    options = connect_options(settings)
    broker = stack.enter_context(closing(Broker(min(settings.lease_seconds, WAIT_SECONDS))))
    await _connect(broker, options)
    await warn_unless_synced(settings)
    stream = Stream(broker, settings.name)
    lease = Lease(broker, settings.name, os.urandom(8).hex(), settings.lease_seconds)
    await _patiently(lambda: stream.provide(settings.stream_megabytes * 2**20))
    await _patiently(lease.provide)
    clock = NatsClock(stream, settings.trust_own_clock)
    await _patiently(clock.read)

    while True:
        with ExitStack() as attempt:
            log, end, is_founder = await _open_log(stream, lease, clock, folder, attempt)
            if end:
                stack.enter_context(attempt.pop_all())
                break
    if is_founder:
        _announce_founding(settings.name, log.position.sequence)
    await _patiently(log.find_place, Doubt(lease))
    mark_member(folder, settings.name)
    if end - log.place > 1:
        logger.info("reading the stream from sequence %d on", log.position.sequence + 1)
    while log.place < end:
        await _patiently(lambda: log.read(end, []))
    return Joined(broker, log, lease, clock, is_founder)


async def _connect(broker: Broker, options: dict[str, object]) -> None:
    async def complain() -> None:
        await trio.sleep(COMPLAIN_SECONDS)
        logger.warning("waiting for NATS: %s", broker.trouble)

    async with trio.open_nursery() as nursery:
        nursery.start_soon(complain)
        try:
            with trio.fail_after(PATIENCE_SECONDS):
                await broker.connect(**options)
        except RefusedError as error:
            raise ConfigError(f"cannot connect to NATS: {error}") from None
        except trio.TooSlowError:
            raise DataError(f"cannot connect to NATS: {broker.trouble}") from None
        nursery.cancel_scope.cancel()


async def _open_log(
    stream: Stream, lease: Lease, clock: NatsClock, folder: DataFolder, stack: ExitStack
) -> tuple[ReplicatedLog, int, bool]:
    """Also the stream's end, or 0 if another founder was quicker, and whether this node founded."""
    journal_id = await _patiently(lambda: _journal_id(stream, lease, clock, folder), Doubt(lease))
    journal = stack.enter_context(Journal(folder.journal, writable=True, new_id=journal_id))
    log = stack.enter_context(closing(ReplicatedLog(stream, journal)))
    is_founder = journal_id is None
    end, last = await _patiently(lambda: _found(log, lease.node) if is_founder else _ends(stream))
    if is_founder and last.journal_id != journal.id and not log.position.sequence:
        return log, 0, False
    log.check_exchange(last)
    return log, end, is_founder


async def _journal_id(
    stream: Stream, lease: Lease, clock: NatsClock, folder: DataFolder
) -> bytes | None:
    """The cluster's, or None if this node is to found the cluster."""
    _, last = await stream.last()
    if last is not None:
        return last.journal_id
    if is_member(folder):
        raise ShortStreamError(
            f"the stream {stream.name} is empty, but this folder has been in a cluster"
        )
    if clock.bars_leading():
        raise DataError(f"cannot found the cluster: {clock.complaint()}. {WAY_OUT}")
    # Of nodes that start together, the lease picks the one that makes a journal.
    await lease.keep(may_take=True)
    if not lease.is_held:
        raise UnreachableError("another node is founding the cluster")
    return None


def _announce_founding(name: str, sequence: int) -> None:
    """Only the operator can tell a first start from one after NATS has lost its data."""
    what = f"an exchange on its journal, at sequence {sequence}"
    logger.warning(
        "THIS NODE HAS FOUNDED %s, because NATS had no stream for the cluster %s. If that cluster "
        "has run before, NATS has lost its data: stop this node before anyone trades, keep every "
        "node's folder, and see docs/cluster.md",
        what if sequence else "A NEW, EMPTY EXCHANGE",
        name,
    )


async def _found(log: ReplicatedLog, node: str) -> tuple[int, Entry]:
    await log.claim(node)
    return await _ends(log.stream)


async def _ends(stream: Stream) -> tuple[int, Entry]:
    """The stream's last place, and the entry there."""
    place, last = await stream.last()
    if last is None:
        raise UnreachableError("the stream's first entry is not stored yet")
    return place, last


async def _patiently(step: Callable[[], Awaitable[Result]], doubt: Doubt | None = None) -> Result:
    """NATS answers nothing while it elects its own leaders."""
    started, has_complained = trio.current_time(), False
    while True:
        try:
            try:
                return await step()
            except ShortStreamError as error:
                if doubt is None:
                    raise
                await doubt.weigh(error)
        except UnreachableError as error:
            waited = trio.current_time() - started
            if waited > PATIENCE_SECONDS or error.code in _HOPELESS:
                raise DataError(
                    f"cannot use JetStream: {error.shortage or error}. It takes three NATS servers "
                    "in one cluster, each with JetStream on and room for cluster.stream_megabytes"
                ) from None
            if waited > COMPLAIN_SECONDS and not has_complained:
                logger.warning("waiting for JetStream: %s", error.shortage or error)
                has_complained = True
        await trio.sleep(RETRY_SECONDS)
