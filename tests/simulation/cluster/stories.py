"""Runs of faults that once broke a promise. They outlast a seed, which any change upsets."""

from copy import copy

import trio

from tapebook.gateway.node.cluster.lease import Lease
from tapebook.journal.cluster.broker import UnreachableError
from tapebook.journal.cluster.stream import Stream
from tests.simulation.cluster import faults
from tests.simulation.cluster.timeline import PROCESS
from tests.simulation.cluster.world import World


class Story(World):
    """Nothing goes wrong in it but what `tell` does."""

    def happens(self, fault, chance):
        return False

    async def meddle(self):
        while self.leading() is None:
            await trio.sleep(0.1)
        await trio.sleep(3)
        await self.tell(self.leading())
        await trio.sleep(2)


class AHangEndsJustAfterItIsNoticed(Story):
    """The leader dropped its queue, and later commands got the sequences in its receipts."""

    async def tell(self, leader):
        with faults.hung_disk(self, leader):
            while not leader.process.node.leader.is_hung:
                await trio.sleep(0.001)


class ABatchIsStoredButNeitherConfirmedNorRead(Story):
    """The leader had counted that batch as applied, and so went on to prove itself current."""

    async def tell(self, leader):
        records = len(self.witness.records)
        with faults.hung_disk(self, leader):
            while len(self.witness.records) == records:
                await trio.sleep(0.001)
            await trio.sleep(5 * self.lease_seconds)


class TheFounderIsOvertaken(Story):
    """It had made a journal of its own by then, which kept it out of the cluster for good."""

    def patches(self):
        append = Stream.append

        def lose_the_first(stream, entry, after):
            if not self.counts["overtaken founder"]:
                self.counts["overtaken founder"] += 1
                PROCESS.get().kill()
                self.founder = PROCESS.get().machine
                self.founder.is_off = True
            return append(stream, entry, after)

        return [(Stream, "append", lose_the_first)]

    async def tell(self, leader):
        self.founder.is_off = False


class ANodeStartsOnAServerThatLags(Story):
    """It took the short stream for a loss of data, and told the operator to stop every node."""

    async def tell(self, leader):
        leader.process.kill()
        leader.minority = self.jetstream.minority(2)
        await trio.sleep(2)
        leader.minority = None


class ANodeIsPausedWhileItDoubts(Story):
    """It counted the pause as time in which one short answer had held, and gave up."""

    def patches(self):
        prove_quorum = Lease.prove_quorum

        async def after_a_pause(lease):
            PROCESS.get().machine.minority = None
            await trio.sleep(3 * lease.seconds)
            await prove_quorum(lease)

        return [(Lease, "prove_quorum", after_a_pause)]

    async def tell(self, leader):
        leader.process.kill()
        leader.minority = self.jetstream.minority(2)
        await trio.sleep(4 * self.lease_seconds)


class TheLeaseIsFreedButNoWordOfItComes(Story):
    """Its disk was well by then, so the node led again, beside the lease's next holder."""

    def patches(self):
        write = Lease._write

        async def hear_nothing(lease, value):
            if value.node or not self.has_faults:
                return await write(lease, value)
            self.is_freed.set()
            await trio.sleep(0.3)
            await write(copy(lease), value)
            await trio.sleep(lease.seconds)
            raise UnreachableError("timeout")

        self.is_freed = trio.Event()
        return [(Lease, "_write", hear_nothing)]

    async def tell(self, leader):
        with faults.hung_disk(self, leader):
            await self.is_freed.wait()
        await trio.sleep(0.3)
        assert not leader.process.node.is_leader, "it leads on a lease that it has given up"


class AStandbyChangesServersInTheMiddleOfALook(Story):
    """It took an old end of the stream, with a new lease, for proof that it was current."""

    def patches(self):
        last = Stream.last

        async def then_reconnect(stream):
            answer, machine = await last(stream), PROCESS.get().machine
            if machine is self.moving:
                machine.minority = self.moving = None
            return answer

        self.moving = None
        return [(Stream, "last", then_reconnect)]

    async def tell(self, leader):
        standby = next(each for each in self.machines if each is not leader)
        standby.minority = self.jetstream.minority(0)
        await trio.sleep(4 * self.lease_seconds)
        self.moving = standby
        await trio.sleep(self.lease_seconds)


STORIES = Story.__subclasses__()
