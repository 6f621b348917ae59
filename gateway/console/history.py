"""Answers the operator's questions about the journal, a bounded step at a time.

A question that needs a longer replay is answered with `{"replaying": SEQUENCE}`. The work is kept,
so the page asks again until it has its answer, and work that no one waits for stops by itself.
"""

import time
from collections import deque
from typing import Annotated

import msgspec

from tapebook.engine.commands import Command
from tapebook.engine.events import Event
from tapebook.engine.outcomes import Outcome
from tapebook.engine.refusals import Refusal
from tapebook.engine.terms import ID_MAX
from tapebook.gateway.api.backend.shapes import (
    PHASE_NAMES,
    Json,
    balance_json,
    depth_json,
    last_price,
    seconds,
)
from tapebook.gateway.api.errors import invalid
from tapebook.gateway.api.inspection.log import LogFilter, entry_json
from tapebook.journal.reader import Journal
from tapebook.replay.folder import DataFolder
from tapebook.replay.moments import Moment
from tapebook.replay.past import advance
from tapebook.replay.reconciliation import reconcile
from tapebook.replay.recovery import nearest_replica
from tapebook.replay.replica import Replica
from tapebook.snapshots.shelf import list_snapshots

STEP_SECONDS = 1.0
REPLICAS_MAX = 2
SEARCHED_COMMANDS_MAX = 5_000
ENTRIES_MAX = 100
EVENTS_MAX = 50
BOOK_LEVELS = 20

Count = Annotated[int, msgspec.Meta(ge=0, le=ID_MAX)]


class Entries(msgspec.Struct, tag="entries", forbid_unknown_fields=True):
    """The newest that match, past `after` and up to `through` or the journal's end."""

    after: Count = 0
    through: Count = ID_MAX
    method: str = ""
    market: str = ""
    user: Count | None = None
    only_refused: bool = False
    with_reconciliation: bool = False


class Past(msgspec.Struct, tag="past", forbid_unknown_fields=True):
    sequence: Count
    market: str
    user: Count


class History:
    def __init__(self, folder: DataFolder, journal: Journal) -> None:
        self._folder = folder
        self._journal = journal
        self._replicas: deque[Replica] = deque(maxlen=REPLICAS_MAX)  # the last used is last

    def answer(self, body: bytes) -> Json:
        """Raises error 1, or DataError."""
        try:
            # Not strict, for a page must send an id past 2^53 as a string.
            question = msgspec.json.decode(body, type=Entries | Past, strict=False)
        except (msgspec.DecodeError, UnicodeError) as error:
            raise invalid(str(error)) from None
        return self._past(question) if isinstance(question, Past) else self._entries(question)

    def _entries(self, question: Entries) -> Json:
        """`after` in the answer says how far back its entries are complete."""
        through = min(question.through, self._journal.last_sequence())
        after = min(max(question.after, through - SEARCHED_COMMANDS_MAX), through)
        replica = self._replica_for(after)
        if not self._approach(replica, after):
            return {"replaying": replica.engine.sequence}
        state = replica.engine
        methods = frozenset([question.method] if question.method else [])
        wanted = LogFilter(methods=methods, user=question.user, market=question.market or None)
        found: deque[tuple[int, Json]] = deque(maxlen=ENTRIES_MAX + 1)

        def listen(command: Command, outcome: Outcome, events: list[Event]) -> None:
            is_wanted = isinstance(outcome, Refusal) or not question.only_refused
            if state.sequence > after and is_wanted and wanted.admits(command, events):
                entry = entry_json(state, command, outcome, events[:EVENTS_MAX])
                found.append((state.sequence, entry | {"event_count": len(events)}))

        deque(advance(replica, self._journal, Moment(through), listen), maxlen=0)
        return {
            "after": found.popleft()[0] if len(found) > ENTRIES_MAX else after,
            "through": through,
            "entries": [entry for _, entry in reversed(found)],
            "reconciliation": reconcile(state) if question.with_reconciliation else None,
        }

    def _past(self, question: Past) -> Json:
        if question.sequence > (last := self._journal.last_sequence()):
            raise invalid(f"sequence: the journal ends at {last}")
        replica = self._replica_for(question.sequence)
        state = replica.engine
        if not self._approach(replica, question.sequence):
            return {"replaying": state.sequence}
        deque(advance(replica, self._journal, Moment(question.sequence)), maxlen=0)
        book = None
        if market := state.markets.get(question.market):
            book = depth_json(market, BOOK_LEVELS, 0)
            book |= {"last": last_price(market), "phase": PHASE_NAMES[market.phase]}
        balances = [
            {"asset": each.asset.name, "account": each.account, **balance_json(each, "freeze")}
            for each in state.ledger.of(question.user)
        ]
        moment = {"sequence": state.sequence, "time": seconds(state.time)}
        return {**moment, "book": book, "balances": balances}

    def _replica_for(self, sequence: int) -> Replica:
        """The one that is nearest before the sequence: a kept one, or a snapshot's."""
        usable = [
            each
            for each in self._replicas
            # One that stopped inside a batch can't go on.
            if each.engine.sequence == each.position.sequence <= sequence
        ]
        reached = max((each.engine.sequence for each in usable), default=-1)
        snapshots = (each.sequence for each in list_snapshots(self._folder.snapshots))
        if not usable or any(reached + SEARCHED_COMMANDS_MAX < at <= sequence for at in snapshots):
            usable.append(nearest_replica(self._folder, self._journal, sequence, warn=False))
        replica = max(usable, key=lambda each: each.engine.sequence)
        for each in [*self._replicas]:
            if each is replica or each.engine.sequence != each.position.sequence:
                self._replicas.remove(each)
        self._replicas.append(replica)
        return replica

    def _approach(self, replica: Replica, sequence: int) -> bool:
        """Apply the whole batches up to the sequence. Return whether one step was enough."""
        deadline = time.monotonic() + STEP_SECONDS
        for record in self._journal.records(replica.position.sequence):
            if record.last > sequence:
                break
            replica.apply(record)
            # Each step reads the last seal again, so one that ended there would get nowhere.
            if not record.is_seal and time.monotonic() > deadline:
                return False
        return True
