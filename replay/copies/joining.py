"""One hash chain out of the records of several folders, any of which may be damaged."""

import heapq
from collections import OrderedDict
from collections.abc import Iterator, Sequence

from tapebook.journal.errors import DamageError, DataError
from tapebook.journal.records import (
    HASH_BYTES,
    Record,
    encode_batch,
    follows,
    origin,
    position_after,
)
from tapebook.replay.copies.source import Source, order_of
from tapebook.replay.moments import Moment

# A batch of a rival history is told from damage by the head that it follows. None is this long.
HEADS_KEPT = 2**18


class Chain:
    def __init__(self, sources: Sequence[Source], until: Moment) -> None:
        self._sources = sources
        self._until = until
        self.journal_id = _common_id(sources)
        self.end = origin(self.journal_id)
        self.is_cut = False  # whether it was `until` that ended it

    def records(self) -> Iterator[Record]:
        """Raises DamageError if a source has held more than can be proved.

        A batch that goes past `until` is cut there, and so gets another hash.
        """
        until, is_sealed = self._until, False
        heads = OrderedDict([self.end])
        for record, batch in heapq.merge(*(each.records() for each in self._sources), key=order_of):
            if record.last > self.end.sequence >= until.sequence:
                break
            head = heads.get(batch.first - 1)
            if head is None or not follows(record, head):
                continue
            if batch.first <= self.end.sequence:
                if not record.is_seal and heads.get(record.last) != record.data[:HASH_BYTES]:
                    raise DamageError(batch.first, f"two histories part there, in {self._names()}")
                continue
            if batch.time > until.time:
                self.is_cut = True
                return
            if record.last > until.sequence:
                kept = batch.commands[: until.sequence - self.end.sequence]
                record = encode_batch(batch._replace(commands=kept), head)
                self.end, self.is_cut = position_after(record, self.end), True
                yield record
                return
            if not (record.is_seal and is_sealed):
                self.end, is_sealed = position_after(record, self.end), record.is_seal
                heads[record.last] = self.end.head
                if len(heads) > HEADS_KEPT:
                    heads.popitem(last=False)
                yield record
        self.is_cut = self.end.sequence >= until.sequence
        if not self.is_cut:
            self._check_nothing_is_left()

    def _check_nothing_is_left(self) -> None:
        following, names = self.end.sequence + 1, self._names()
        if (reaches := max(each.reaches for each in self._sources)) >= following:
            reason = f"the batch there is changed or missing in {names}, and {reaches} is the last"
            raise DamageError(following, reason)
        if not any(each.is_end_known for each in self._sources):
            raise DamageError(following, f"the end cannot be read in {names}, so more may be lost")

    def _names(self) -> str:
        return " and ".join(str(each.folder.path) for each in self._sources)


def _common_id(sources: Sequence[Source]) -> bytes:
    """A stored id may itself be damaged, so the one that the chain starts from comes first."""
    claims = [list(each.ids()) for each in sources]
    every = [journal_id for claimed in claims for journal_id in claimed]
    proven = [each.proven_id(every) for each in sources]
    journal_id = next(filter(None, [*proven, *every]), None)
    if journal_id is None:
        raise DamageError(1, f"nothing in {sources[0].folder.path} tells which journal it held")
    for own, claimed in zip(proven, claims, strict=True):
        if own != journal_id and (own or (claimed and journal_id not in claimed)):
            names = " and ".join(str(each.folder.path) for each in sources)
            raise DataError(f"{names} hold different journals, which cannot be joined")
    return journal_id
