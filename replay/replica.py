"""An engine that is fed records, and proves each one as it goes."""
# Compiled by mypyc.

from collections.abc import Callable

from tapebook.engine.commands import Command
from tapebook.engine.engine import Engine
from tapebook.engine.events import Event
from tapebook.engine.outcomes import Outcome
from tapebook.journal.errors import DamageError, DivergenceError
from tapebook.journal.records import Batch, Position, Record, decode_batch, position_after

# Called after each command, with the engine at that command's sequence and time.
Listener = Callable[[Command, Outcome, list[Event]], None]
# The same with only the sequence and the outcome, for which no events need be made. It finds
# those of a `watched` sequence in the engine.
Settler = Callable[[int, Outcome], None]


class Replica:
    def __init__(self, engine: Engine, head: bytes) -> None:
        self.engine = engine
        self.position = Position(engine.sequence, head)
        # The leader's checksums have confirmed the outcomes up to this sequence.
        self.checked = 0
        self.start = engine.sequence
        self._unconfirmed = {engine.sequence: engine.checksum()}

    def apply(
        self,
        record: Record,
        listener: Listener | None = None,
        settle: Settler | None = None,
        watched: set[int] | None = None,
    ) -> Batch:
        batch = self.prove(record)
        self.run(batch.commands, batch.time, listener, settle, watched)
        self.position = position_after(record, self.position)
        self._unconfirmed[record.last] = self.engine.checksum()
        return batch

    def prove(self, record: Record) -> Batch:
        """Decode the next record, and check its hash and the checksum that it carries."""
        batch = decode_batch(record, self.position)
        if batch.checked >= self.start:
            if self._unconfirmed.get(batch.checked) != batch.checksum:
                raise DivergenceError(max(self.checked, self.start), batch.checked)
            self.checked = batch.checked
            for sequence in [each for each in self._unconfirmed if each < batch.checked]:
                del self._unconfirmed[sequence]
        return batch

    def run(
        self,
        commands: list[Command],
        time: int,
        listener: Listener | None = None,
        settle: Settler | None = None,
        watched: set[int] | None = None,
    ) -> None:
        """Apply proven commands. After only part of a batch, the replica is just for reading."""
        engine = self.engine
        for command in commands:
            is_watched = watched is not None and engine.sequence + 1 in watched
            events: list[Event] | None = [] if is_watched or listener is not None else None
            engine.events = events
            try:
                outcome = engine.apply(command, time)
            except (TypeError, AttributeError, LookupError, ValueError) as error:
                reason = f"the command there is malformed ({error!r})"
                raise DamageError(engine.sequence, reason) from error
            if listener is not None and events is not None:
                listener(command, outcome, events)
            if settle is not None:
                settle(engine.sequence, outcome)
        engine.events = None
