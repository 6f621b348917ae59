"""Worlds with a fault put in on purpose. `caught_by` is what the simulator must say of each."""

from tapebook.engine.commands import Idempotent, PutOrder
from tapebook.gateway.node.clock import Clock
from tapebook.gateway.node.followers.follower import Follower
from tapebook.journal.errors import CommitError
from tests.simulation.disk import FlakyLog
from tests.simulation.world import World


class _WritesLate(FlakyLog):
    """Each record reaches the disk with the next one."""

    held = ()

    def write(self):
        self.store.append(self.held)
        self.held = [self.record]
        if not self.world.has_faults:
            self.store.append(self.held)
            self.held = ()


class ReplyBeforeCommit(World):
    caught_by = "acknowledged and was not in the journal"

    def make_log(self, time):
        return _WritesLate(self, time)


class _StoresWhatItRefuses(FlakyLog):
    """And then the process dies, before a later commit can collide with the record."""

    has_lied = False

    def fail(self):
        self.write()
        self.has_lied = True
        raise CommitError("Input/output error")

    async def finish(self):
        if self.has_lied:
            await self.world.delay(0.02)
            await self.world.crash()
        await super().finish()


class RefusedButStored(World):
    caught_by = "got error 3 and was journaled"

    def make_log(self, time):
        return _StoresWhatItRefuses(self, time)


class FieldLeftOutOfSnapshots(World):
    """One that no checksum covers, and that a digest of the same snapshot would not either."""

    caught_by = "a client was told|a client saw a state"

    def load(self, *at_most):
        replica = super().load(*at_most)
        for order in replica.engine.orders.values():
            order.mtime = order.ctime
        return replica

    def happens(self, fault, chance):
        return fault != "archive and trim" and super().happens(fault, chance)


class RoundingSlip(World):
    caught_by = "the books are off"

    def make_node(self, *parts):
        def round_the_fees_down():
            for asset in node.state.ledger.assets.values():
                asset.house -= asset.house % 10**8

        node = super().make_node(*parts)
        node.leader.watchers.append(round_the_fees_down)
        return node


class LeaderSkipsAnOrderId(World):
    caught_by = "differ from the leader's checksum"

    def make_node(self, *parts):
        node = super().make_node(*parts)
        node.state.last_order_id += 1
        return node


class RetriesAreDoneAgain(World):
    caught_by = "a command was done twice"

    def make_node(self, *parts):
        def submit_without_key(command, waiter):
            is_order = isinstance(command, Idempotent) and isinstance(command.command, PutOrder)
            node.leader.submit(command.command if is_order else command, waiter)

        node = super().make_node(*parts)
        node.submit = submit_without_key
        return node


class _Hasty(Follower):
    async def sync(self):
        pass


class _Guessing(Follower):
    def _send_commands(self):
        super()._send_commands()
        for sequence, number in enumerate(list(self._pending.unreceipted), self.state.sequence + 1):
            self._pending.expect(number, sequence)


class FrontBelievesASequenceWithNoReceipt(World):
    caught_by = "a client was told|acknowledged and was not in the journal"

    def make_follower(self, replica, link):
        return _Guessing(self.journal, replica, link, self.make_clock())


class FollowerAnswersWhileBehind(World):
    caught_by = "a client saw a state that is stale"

    def make_follower(self, replica, link):
        return _Hasty(self.journal, replica, link, self.make_clock())


class ClockFollowsJumps(World):
    caught_by = "a stamp followed a jump"

    def make_clock(self):
        return Clock(self.wall_ns, self.wall_ns)


PLANTED = World.__subclasses__()
