"""Knows the stream and every node's state, and so sees at once when a promise is broken."""

from bisect import bisect_right

from tapebook.engine.terms import MICROSECONDS
from tapebook.gateway.api.errors import RpcError
from tapebook.journal.cluster.entries import decode_entry
from tapebook.journal.reader import Journal
from tapebook.journal.records import decode_unchained
from tests.simulation.cluster.machine import RATE_ERROR_MAX

AHEAD_SECONDS_MAX = 600  # above the small steps of one run, and below any clock that is far off


class Witness:
    def __init__(self, world):
        self.world = world
        self.records = []
        self._ends = []  # the last sequence of each batch in the stream
        self._term = self._end = None
        # When some node first had each sequence, and so could have told a client of it.
        self._times, self._sequences = [-float("inf")], [0]
        self._stale_seconds = 2 * world.lease_seconds * (1 + 2 * RATE_ERROR_MAX)

    @property
    def newest(self):
        return self._sequences[-1]

    def oldest_allowed(self):
        """Every read must see this sequence."""
        since = self.world.timeline.now - self._stale_seconds
        return self._sequences[bisect_right(self._times, since) - 1]

    def note_stored(self, data, place):
        world, entry = self.world, decode_entry(data, place)
        self._expect(self._end in (None, entry.before), "the stream holds two histories")
        self._end = entry.end
        if (record := entry.record) is None:
            self._term = entry.term
            world.counts["term"] += 1
            return
        self._expect(entry.term == self._term, "a leader wrote after its term")
        self.records.append(record)
        world.counts["forwarded command"] += sum(each.commands for each in entry.receipts)
        if not record.is_seal:
            self._ends.append(record.last)
        ahead = decode_unchained(record).time / MICROSECONDS - world.true_time()
        self._expect(ahead < AHEAD_SECONDS_MAX, f"a stamp is {ahead:.0f} s ahead of NATS")

    def note_applied(self, process):
        if (sequence := process.node.state.sequence) > self.newest:
            self._times.append(self.world.timeline.now)
            self._sequences.append(sequence)

    def watch_reads(self):
        """No node may be willing to answer from too old a state, whether or not it is asked."""
        oldest, ends = self.oldest_allowed(), self._ends
        for machine in self.world.machines:
            process = machine.process
            if process is None or not process.is_open:
                continue
            node, front = process.node, process.front
            sequence = node.state.sequence
            if sequence == self.newest:
                continue
            if node.is_leader:
                is_stale = bisect_right(ends, self.newest) - bisect_right(ends, sequence) > 1
            else:
                is_stale = sequence < oldest
            if is_stale and not process.is_paused and process.context.run(_answers, node):
                role = "leader" if node.is_leader else "standby"
                self._expect(False, f"a {role} gives stale reads: {sequence} of {self.newest}")
            if front.sequence < oldest and machine.monotonic() < front.until:
                self._expect(node.is_leader, f"a front gives stale reads: {front.sequence}")

    def check_journal(self, machine):
        """Return how many records it has."""
        if not (machine.folder.journal / "data.mdb").exists():
            return 0
        with Journal(machine.folder.journal) as journal:
            records = list(journal.records(0))
        assert records == self.records[: len(records)], "a journal is no prefix of the stream"
        return len(records)

    def _expect(self, is_so, complaint):
        if not is_so:
            self.world.fail(AssertionError(f"{complaint}, at {self.world.timeline.now:.3f} s"))


def _answers(node):
    try:
        node.source()
    except RpcError:
        return False
    return True
