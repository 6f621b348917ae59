"""Clusters with a fault put in on purpose. `caught_by` is what the simulator must say of each."""

from types import SimpleNamespace

from tapebook.gateway.api.errors import unavailable
from tapebook.gateway.node.cluster import joining
from tapebook.gateway.node.cluster.forwarding import Forwarder
from tapebook.gateway.node.cluster.lease import Lease
from tapebook.gateway.node.cluster.member import Member
from tapebook.gateway.node.cluster.nats_clock import NatsClock
from tapebook.gateway.node.cluster.watch import Watch
from tapebook.gateway.node.followers.link import Vouch
from tests.simulation.cluster import faults
from tests.simulation.cluster.jetstream import JetStream
from tests.simulation.cluster.world import World


class NoFence(World):
    caught_by = "two histories|wrote after its term"
    kinds = (faults.pause,)

    def patches(self):
        is_fenced = JetStream.is_fenced

        def only_the_lease(self, name, *rest):
            return name.startswith("KV_") and is_fenced(self, name, *rest)

        return [(JetStream, "is_fenced", only_the_lease)]


class NeverCutOff(World):
    caught_by = "gives stale reads"
    kinds = (faults.partition,)

    def patches(self):
        return [(Watch, "is_cut_off", lambda self: False)]


class TrustsAMinority(World):
    """It takes any answer from NATS as proof of a quorum."""

    caught_by = "gives stale reads"
    kinds = losses = (faults.nats_minority,)

    def patches(self):
        class Trusting(Lease):
            written_after = property(lambda _: float("inf"), lambda *_: None)

        return [(joining, "Lease", Trusting)]


class VouchesForTooLong(World):
    caught_by = "a front gives stale reads"
    kinds = (faults.partition,)

    def patches(self):
        def vouch(self):
            for follower in self.followers:
                follower.tell(Vouch(self._watch.current_until + self._lease.seconds))

        return [(Member, "vouch", vouch)]


class LeaseNeverRunsOut(World):
    caught_by = "writes did not come back|no node took over"
    kinds = (faults.kill,)

    def patches(self):
        keep = Lease.keep

        def only_if_free(self, may_take, place=0):
            return keep(self, may_take and not self._value.node and self._revision >= 0, place)

        return [(Lease, "keep", only_if_free)]


class ForwardsTwice(World):
    caught_by = "more often than it was sent"
    kinds = (faults.bad_network,)

    def patches(self):
        publish = Forwarder._publish
        return [(Forwarder, "_publish", lambda *given: [publish(*given), publish(*given)])]


class ReceiptGoesToTheOldestCommand(World):
    caught_by = "a client was told|acknowledged and was not in the journal"
    kinds = (faults.bad_network,)

    def patches(self):
        expect = Forwarder.expect

        def as_if_none_were_lost(self, term, receipts):
            oldest = next(iter(self.pending.unreceipted), -1)
            expect(self, term, [each._replace(number=oldest) for each in receipts])

        return [(Forwarder, "expect", as_if_none_were_lost)]


class UnconfirmedIsTakenForRefused(World):
    caught_by = "got error 3 and was journaled"
    kinds = (faults.one_way_partition, faults.bad_network)

    def patches(self):
        submit = Member.submit

        def submit_and_misreport(self, command, waiter):
            def fail(error):
                waiter.fail(unavailable(error.data))

            submit(self, command, SimpleNamespace(settle=waiter.settle, fail=fail))

        return [(Member, "submit", submit_and_misreport)]


class LeadsWithAClockAhead(World):
    caught_by = "ahead of NATS"
    kinds = (faults.start_with_a_wrong_clock,)

    def patches(self):
        return [(NatsClock, "bars_leading", lambda self: False)]


class KeepsTheLeaseWhileHung(World):
    caught_by = "no node took over"
    kinds = losses = (faults.hung_disk,)

    def patches(self):
        return [(Member, "_is_hung", lambda self: False)]


PLANTED = [each for each in World.__subclasses__() if each.__module__ == __name__]
