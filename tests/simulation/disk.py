"""Storage that is slow, fails, and loses power."""

import trio

from tapebook.journal.errors import CommitError
from tapebook.journal.records import decode_unchained
from tapebook.snapshots.shelf import list_snapshots

STAMP_DRIFT_MAX = 1800 * 10**6  # above all small steps of one life, and below any jump


class FlakyLog:
    record_bytes_max = 1000  # so that batches are split

    def __init__(self, world, time):
        self.world, self.store = world, world.journal.store
        self._start_time = time

    def begin(self, record):
        drift = decode_unchained(record).time - self._start_time
        assert drift < STAMP_DRIFT_MAX, "a stamp followed a jump of the clock"
        self.record = record

    async def finish(self):
        world = self.world
        await world.delay(0.02)
        if world.happens("crash before a commit", 0.01):
            await world.crash()
        if world.happens("crash in a commit", 0.01):
            try:
                self.store.append(_then_interrupted(self.record))
            except InterruptedError:
                await world.crash()
        if world.happens("failed commit", 0.06):
            return self.fail()
        self.write()
        await world.delay(0.01)  # followers can see the record before the leader hears of it
        if world.happens("crash after a commit", 0.015):
            await world.crash()
        return await trio.lowlevel.checkpoint()

    def write(self):
        self.store.append([self.record])

    def fail(self):
        raise CommitError("No space left on device")


def _then_interrupted(record):
    yield record
    raise InterruptedError


def tear_newest_snapshot(folder, choose):
    path = list_snapshots(folder.snapshots)[0].path
    data = path.read_bytes()
    at = choose.randrange(len(data) or 1)
    flipped = data[:at] + bytes(byte ^ 1 for byte in data[at : at + 1]) + data[at + 1 :]
    path.write_bytes(choose.choice([b"", data[:at], data[:at].ljust(len(data), b"\0"), flipped]))
