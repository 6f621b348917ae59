"""What the leader's loop needs of both logs, and then what only the replicated one does."""

import signal
import uuid
from contextlib import AsyncExitStack, closing

import pytest
import trio

from tapebook.engine.commands import SendMessage, SetRules
from tapebook.engine.engine import Engine
from tapebook.gateway.node.clock import Clock
from tapebook.gateway.node.leader import Leader
from tapebook.journal.cluster.broker import result_of
from tapebook.journal.cluster.entries import Entry, decode_entry, encode_entry
from tapebook.journal.cluster.replicated import ForkError, OutOfReachError, ReplicatedLog
from tapebook.journal.errors import DataError, NewerFormatError
from tapebook.journal.log import LocalLog, UnconfirmedError
from tapebook.journal.reader import Journal
from tapebook.journal.records import Batch, Position, encode_batch
from tapebook.replay.recovery import catch_up, empty_replica
from tapebook.replay.replica import Replica
from tapebook.tools.bench.brokers import Brokers
from tests.support.cluster import connected, patiently
from tests.support.journals import records_of

JOURNAL_ID = bytes(range(16))


@pytest.fixture(scope="module")
def brokers(tmp_path_factory):
    with Brokers(tmp_path_factory.mktemp("nats")) as brokers:
        yield brokers


@pytest.fixture
async def node(brokers, tmp_path):
    """Makes logs of one stream, each with its own connection and journal."""
    name = uuid.uuid4().hex
    async with AsyncExitStack() as stack:

        async def make(seconds=30):
            _, stream = await stack.enter_async_context(connected(brokers, name, seconds))
            journal = Journal(tmp_path / uuid.uuid4().hex, writable=True, new_id=JOURNAL_ID)
            stack.enter_context(journal)
            return stack.enter_context(closing(ReplicatedLog(stream, journal)))

        yield make


@pytest.fixture(params=["local", "replicated"])
async def either(request, node, tmp_path):
    """A log that is ready to write, and its journal."""
    if request.param == "replicated":
        log = await leading(await node())
        yield log, log.journal
    else:
        with Journal(tmp_path, writable=True) as journal, closing(LocalLog(journal.store)) as log:
            yield log, journal


class Answers(list):
    def settle(self, outcome):
        self.append("done")

    def fail(self, error):
        self.append(error.code)


def leader_on(log, journal, commands):
    leader, answers = Leader(Replica(Engine(), journal.origin.head), log, Clock()), Answers()
    for command in commands:
        leader.submit(command, answers)
    leader.stop()
    return leader, answers


def next_record(log, text=b"hello"):
    batch = Batch(log.position.sequence + 1, 1, 0, Engine().checksum(), [SendMessage(1, text)])
    return encode_batch(batch, log.position.head)


async def commit(log, record):
    log.begin(record)
    await log.finish()
    return record


async def read_all(log):
    end, _ = await patiently(log.stream.last)
    while log.place < end:
        await patiently(lambda: log.read(end, []))


async def leading(log):
    while not await patiently(lambda: log.claim("a node")):
        await read_all(log)
    return log


async def test_each_record_is_in_the_journal_when_its_commit_ends(either):
    log, journal = either
    records = records_of([(n, SendMessage(n, b"hi")) for n in range(1, 6)], journal.origin)
    assert records[-1].is_seal

    for count, record in enumerate(records, 1):
        await commit(log, record)

        assert list(journal.records(0)) == records[:count]


async def test_a_record_of_the_greatest_size_fits(either):
    log, journal = either
    [record, _] = records_of(
        [(1, SendMessage(1, bytes(log.record_bytes_max - 80)))], journal.origin
    )
    assert log.record_bytes_max - 80 < len(record.data) <= log.record_bytes_max

    await commit(log, record)

    assert list(journal.records(0)) == [record]


async def test_the_leader_splits_a_burst_to_fit_and_a_replay_agrees(either):
    log, journal = either
    commands = [SetRules(1), *[SendMessage(n, bytes(5_000)) for n in range(1_000)]]
    leader, answers = leader_on(log, journal, commands)

    await leader.run()

    replica = empty_replica(journal)
    catch_up(replica, journal)
    assert answers == ["done"] * len(commands)
    assert (replica.position, replica.checked) == (leader.position, len(commands))
    assert max(len(record.data) for record in journal.records(0)) <= log.record_bytes_max


async def test_no_node_can_lead_before_it_has_read_the_whole_stream(node):
    first, second = await leading(await node()), await node()
    record = await commit(first, next_record(first))

    assert not await second.claim("second")
    await read_all(second)

    assert list(second.journal.records(0)) == [record]
    assert await second.claim("second")


async def test_a_stale_leader_stores_nothing_and_its_callers_get_5_if_published_else_3(node):
    stale = await leading(await node())
    fresh = await leading(await node())
    leader, answers = leader_on(stale, stale.journal, [SendMessage(1, b"")] * 2_001)

    with pytest.raises(UnconfirmedError, match="another node has written"):
        await leader.run()

    assert answers == [5] * 2_000 + [3]
    assert stale.journal.last_sequence() == leader.engine.sequence == 0
    assert (await fresh.stream.last())[0] == fresh.place


async def test_an_unconfirmed_record_is_settled_by_reading_the_stream(node, brokers):
    log, witness = await leading(await node(seconds=1)), await node()
    record = next_record(log)
    try:
        for process in brokers.processes.values():
            process.send_signal(signal.SIGSTOP)
        with pytest.raises(UnconfirmedError, match="NATS did not confirm"):
            await commit(log, record)
    finally:
        for process in brokers.processes.values():
            process.send_signal(signal.SIGCONT)
    assert log.journal.last_sequence() == 0

    await leading(log)

    await read_all(witness)
    assert list(log.journal.records(0)) == list(witness.journal.records(0))
    assert log.position == witness.position


async def test_a_record_whose_confirmation_was_lost_is_found_in_the_stream(node):
    log = await leading(await node())
    record = next_record(log)
    entry = Entry(JOURNAL_ID, log.term, log.position, record)
    await result_of(log.stream.append(entry, log.place))

    await leading(log)

    assert list(log.journal.records(0)) == [record]


async def test_a_node_finds_its_place_from_any_length_of_journal(node):
    writer = await leading(await node())
    records = records_of([(n, SendMessage(n, b"")) for n in range(1, 4)], writer.position)
    for record in records:
        await commit(await leading(writer), record)

    for length in range(len(records) + 1):
        log = await restarted_with(await node(), records[:length])
        with closing(log):
            await log.find_place()
            await read_all(log)

        assert list(log.journal.records(0)) == records


async def restarted_with(log, records):
    log.journal.store.append(records)
    return ReplicatedLog(log.stream, log.journal)


@pytest.mark.parametrize(("length", "fault"), [(1, "has forked"), (2, "went backwards")])
async def test_a_journal_that_the_stream_does_not_hold_is_refused(node, length, fault):
    writer = await leading(await node())
    other = records_of([(n, SendMessage(n, b"other")) for n in (1, 2)], writer.position)
    await commit(writer, next_record(writer))

    log = await restarted_with(await node(), other[:length])

    with closing(log), pytest.raises(ForkError, match=f"{fault}.*To recover"):
        await log.find_place()


@pytest.mark.parametrize("damage", ["record", "position"])
async def test_an_entry_off_the_hash_chain_never_reaches_the_journal(node, damage):
    writer, reader = await leading(await node()), await node()
    entry = Entry(JOURNAL_ID, writer.term, writer.position, record := next_record(writer))
    if damage == "record":
        entry = entry._replace(record=record._replace(data=record.data[:-1] + b"!"))
    else:
        entry = entry._replace(before=Position(0, bytes(32)), record=None)
    await result_of(writer.stream.append(entry, writer.place))

    with pytest.raises(ForkError, match="has forked"):
        await read_all(reader)

    assert reader.journal.last_sequence() == 0


async def test_the_stream_is_bounded_and_a_node_left_behind_is_sent_to_a_backup(node):
    writer, slow, new = await leading(await node()), await node(), await node()
    await read_all(slow)

    for _ in range(20):
        await commit(writer, next_record(writer, bytes(2**19)))

    assert len(await writer.stream.places()) < 16
    with trio.fail_after(120), pytest.raises(OutOfReachError, match=r"sequence 1\. .*backup"):
        await read_all(slow)
    with pytest.raises(OutOfReachError):
        await new.find_place()


@pytest.mark.parametrize("data", [b"", b"\x01", b"\x01\x93\x01\x02\x03", b"\x00", b"hello"])
def test_a_foreign_message_is_named(data):
    with pytest.raises(DataError, match="message 7 of the stream is damaged"):
        decode_entry(data, 7)


def test_a_newer_stream_is_refused_by_name():
    data = encode_entry(Entry(JOURNAL_ID, (1, "node"), Position(0, b"")))

    with pytest.raises(NewerFormatError, match="stream's format has version 2"):
        decode_entry(b"\x02" + data[1:], 1)
