"""Writing a journal without a server, from commands with times of the test's choosing."""

import itertools

from tapebook.engine.engine import Engine
from tapebook.journal.reader import Journal
from tapebook.journal.records import Batch, encode_batch, position_after


def records_of(commands, position, batch_size=10):
    """Chained records for (time, command) pairs, ending with a seal."""
    engine, records = Engine(), []
    batches = []
    for time, pairs in itertools.groupby(commands, key=lambda pair: pair[0]):
        same_time = [command for _, command in pairs]
        batches += [
            (time, same_time[n : n + batch_size]) for n in range(0, len(same_time), batch_size)
        ]
    for time, some in [*batches, (batches[-1][0], [])]:
        batch = Batch(engine.sequence + 1, time, engine.sequence, engine.checksum(), some)
        records.append(encode_batch(batch, position.head))
        position = position_after(records[-1], position)
        for command in some:
            engine.apply(command, time)
    return records


def write_journal(folder, commands, batch_size=10):
    """Give a DataFolder a journal of `Exchange.commands`."""
    with Journal(folder.journal, writable=True) as journal:
        journal.store.append(records_of(commands, journal.origin, batch_size))
