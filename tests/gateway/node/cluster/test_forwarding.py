"""A standby's forwarder on a real connection, with the test in the leaders' place."""

import uuid
from contextlib import closing

import pytest

from tapebook.engine.commands import SendMessage
from tapebook.engine.outcomes import Stamp
from tapebook.gateway.node.cluster.forwarding import Forwarder
from tapebook.journal.cluster.entries import Receipt, Term
from tapebook.journal.cluster.replicated import ReplicatedLog
from tapebook.journal.packing import unpack
from tapebook.journal.reader import Journal
from tests.support.cluster import connected

OLD, NEW = Term(1, "old"), Term(9, "new")


class Caller:
    answer = None

    def settle(self, outcome):
        self.answer = outcome

    def fail(self, error):
        self.answer = f"error {error.code}"


@pytest.fixture
async def standby(brokers, tmp_path, nursery):
    """A forwarder, and a function that gives the next message's term, first number and users."""
    name = uuid.uuid4().hex
    async with (
        connected(brokers, name) as (broker, stream),
        broker.listening(f"{name}.forward.*", 10) as messages,
    ):

        async def sent():
            message = await messages.receive()
            _, start, _, number, rows = unpack(message.data)
            return Term(start, message.subject.split(".")[-1]), number, [row[0] for _, row in rows]

        with (
            Journal(tmp_path, writable=True) as journal,
            closing(ReplicatedLog(stream, journal)) as log,
        ):
            forwarder = Forwarder(broker, log, "standby")
            forwarder.expect(OLD, [])
            nursery.start_soon(forwarder.send)
            yield forwarder, sent


def submit(forwarder, users):
    callers = [Caller() for _ in users]
    for user, caller in zip(users, callers, strict=True):
        forwarder.pending.submit(SendMessage(user, b""), caller)
    return callers


async def test_what_a_dead_leader_left_undone_goes_to_the_next_in_order(standby):
    forwarder, sent = standby
    callers, outcomes = submit(forwarder, [1, 2, 3]), {n: Stamp(n, 0) for n in range(101, 105)}
    assert await sent() == (OLD, 0, [1, 2, 3])
    # The old leader gave all three a sequence, but only the first reached the stream.
    forwarder.expect(OLD, [Receipt("standby", 0, 101, 3)])
    forwarder.pending.settle(101, outcomes[101])

    forwarder.expect(NEW, [])

    term, number, users = await sent()
    assert (term, users) == (NEW, [2, 3])
    forwarder.expect(NEW, [Receipt("another", number, 102, 1), Receipt("standby", number, 103, 2)])
    for sequence in (102, 103, 104):
        forwarder.pending.settle(sequence, outcomes[sequence])
    assert [caller.answer for caller in callers] == [outcomes[n] for n in (101, 103, 104)]


async def test_a_command_that_no_leader_confirms_gets_error_5_and_is_not_sent_again(standby):
    forwarder, sent = standby
    forwarder.pending.wait_seconds = 0
    [caller] = submit(forwarder, [1])
    await sent()

    forwarder.pending.expire()

    assert caller.answer == "error 5"
    forwarder.expect(NEW, [])
    submit(forwarder, [2])
    assert await sent() == (NEW, 1, [2])


async def test_two_losses_in_a_row_mean_that_no_leader_is_reached_until_one_is_confirmed(standby):
    forwarder, sent = standby
    forwarder.pending.wait_seconds, failing = 0, []
    for user in (1, 2):
        submit(forwarder, [user])
        await sent()
        forwarder.expire()
        failing.append(forwarder.is_failing())

    forwarder.expect(OLD, [Receipt("another", 0, 101, 1)])
    failing.append(forwarder.is_failing())
    forwarder.expect(OLD, [Receipt("standby", 1, 102, 1)])

    assert [*failing, forwarder.is_failing()] == [False, True, True, False]
