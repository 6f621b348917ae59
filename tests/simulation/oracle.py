"""Replays the final journal from nothing, and holds all that clients were told against it."""

import json
from collections import defaultdict
from typing import NamedTuple

from tapebook.engine.commands import Idempotent, PutStop
from tapebook.engine.idempotency import KEPT_SECONDS
from tapebook.engine.invariants import violations
from tapebook.engine.refusals import Refusal
from tapebook.engine.terms import MICROSECONDS
from tapebook.gateway.api.errors import TIMEOUT, UNAVAILABLE, RpcError, refused
from tapebook.gateway.api.faces import FACES
from tapebook.gateway.api.methods import TASK, WRITE, Source
from tapebook.gateway.api.wire import error_reply, result_reply
from tapebook.replay.proofs.auditing import ProofAudit
from tapebook.replay.recovery import empty_replica
from tapebook.replay.views.catalog import Views
from tapebook.snapshots.dump import digest
from tapebook.snapshots.files import SnapshotError, read_snapshot
from tapebook.snapshots.shelf import list_snapshots
from tests.simulation.clients import is_unsettled


class Entry(NamedTuple):
    """A client's write, as the replay found it."""

    sequence: int
    time: int
    reply: dict


def method_of(call):
    return FACES["main"].methods[call["method"]]


def _has_timed_out(reply):
    return reply["error"] is not None and reply["error"]["code"] == TIMEOUT


class Oracle:
    def __init__(self, folder, journal, errands):
        self._folder, self._journal, self._errands = folder, journal, errands
        self._replica = empty_replica(journal)
        self._writes = {}  # by number, and by key and place in the batch
        self._entries = defaultdict(list)  # by a call's number
        self._asked_at = defaultdict(list)  # the queries that may have seen a sequence
        self._true_at = defaultdict(set)  # for a query's reply, the sequences that give it
        for errand in errands:
            for index, call in enumerate(errand.calls):
                if method_of(call).role == WRITE:
                    self._writes[call["id"]] = self._writes[errand.key, index] = call
            for attempt, call, reply in self._answers(errand, is_write=False):
                for sequence in range(attempt.low, attempt.high + 1):
                    self._asked_at[sequence].append((call, reply))

    def judge(self, survivors):
        digests = self._replay()
        for errand in self._errands:
            self._check_writes(errand)
        for errand in self._errands:
            self._check_queries(errand)
        engine = self._replica.engine
        assert self._replica.checked == engine.sequence, "a clean stop left an unchecked tail"
        for state in survivors:
            assert violations(state) == [], f"a replica: {violations(state)}"
            assert digest(state) == digest(engine), "the replicas disagree"
        for snapshot in list_snapshots(self._folder.snapshots):
            try:
                loaded = read_snapshot(snapshot.path)[1]
            except SnapshotError:
                continue
            assert digest(loaded) == digests[snapshot.sequence], "a snapshot holds another state"
        return self._replica.position

    def _replay(self):
        engine, digests, time = self._replica.engine, {}, 0
        wanted = {each.sequence for each in list_snapshots(self._folder.snapshots)}
        proofs = ProofAudit(self._folder, self._journal.id)
        with Views(self._folder.path / "oracle", self._journal) as views:
            tell_views = views.listener(engine)

            def listen(command, outcome, events):
                tell_views(command, outcome, events)
                self._note_write(command, outcome)
                for call, reply in self._asked_at[engine.sequence]:
                    if self._answer(call, views) == reply:
                        self._true_at[id(reply)].add(engine.sequence)

            for record in self._journal.records(0):
                batch = self._replica.apply(record, listen)
                assert batch.time >= time, "time went back"
                assert violations(engine) == [], f"the replay: {violations(engine)}"
                assert list(proofs.review(self._replica)) == [], "a report of liabilities is false"
                time = batch.time
                if record.last in wanted:
                    digests[record.last] = digest(engine)
        return digests

    def _note_write(self, command, outcome):
        place = None
        if isinstance(command, Idempotent):
            place, command = (command.key, command.call), command.command
        command = command.command if isinstance(command, PutStop) else command
        number = getattr(command, "client_id", 0) or getattr(command, "business_id", 0)
        if call := self._writes.get(int(number) or place):
            method, engine = method_of(call), self._replica.engine
            if isinstance(outcome, Refusal):
                reply = error_reply(call["id"], refused(outcome, method.errors))
            else:
                reply = result_reply(call["id"], method.show(outcome))
            entry = Entry(engine.sequence, engine.time, json.loads(reply))
            self._entries[call["id"]].append(entry)

    def _answer(self, call, views):
        method, engine = method_of(call), self._replica.engine
        try:
            values = method.parse(call["params"], engine)
            result = method.handler(Source(engine, engine.time, views), *values)
        except RpcError as error:
            return json.loads(error_reply(call["id"], error))
        return json.loads(result_reply(call["id"], result))

    def _answers(self, errand, is_write):
        for attempt in errand.attempts:
            for call, reply in zip(errand.calls, attempt.replies or (), strict=False):
                assert reply["id"] == call["id"], "replies came out of order"
                role = method_of(call).role
                if role == TASK:
                    assert reply["result"] or is_unsettled(reply), f"{call} failed: {reply}"
                elif (role == WRITE) == is_write and not is_unsettled(reply):
                    yield attempt, call, reply

    def _check_writes(self, errand):
        for attempt, call, reply in self._answers(errand, is_write=True):
            if not (reply["error"] and "is not a market" in reply["error"]["data"]):
                entries = self._entries[call["id"]]
                found = [entry.reply for entry in entries if entry.sequence <= attempt.high]
                assert found, f"a command was acknowledged and was not in the journal: {call}"
                assert reply in found, f"a client was told {reply}, but the replay gives {found}"
        for index, call in enumerate(errand.calls):
            entries = self._entries[call["id"]]
            errors = [each.replies[index]["error"] for each in errand.attempts if each.replies]
            turned_away = sum(each["code"] == UNAVAILABLE for each in errors if each)
            sent = len(errand.attempts)
            assert len(entries) <= sent, f"journaled more often than it was sent: {call}"
            most = sent - turned_away
            assert len(entries) <= most, f"a command got error 3 and was journaled: {call}"
            self._check_once(errand, call, entries)

    def _check_once(self, errand, call, entries):
        if errand.key is None:
            done = [entry for entry in entries if entry.reply["error"] is None]
            assert len(done) <= 1, f"a command was done twice: {call}"
            return
        # The key is remembered from the first of the errand's calls to be journaled.
        times = [entry.time for each in errand.calls for entry in self._entries[each["id"]]]
        kept_until = min(times, default=0) + KEPT_SECONDS * MICROSECONDS
        replies = [entry.reply for entry in entries if entry.time < kept_until]
        assert all(each == replies[0] for each in replies), f"a command was done twice: {call}"

    def _check_queries(self, errand):
        for attempt, call, reply in self._answers(errand, is_write=False):
            sequences = self._true_at[id(reply)]
            # Then it must see exactly its batch's earlier writes. One with error 5 may come later.
            if len(errand.attempts) == 1 and not any(map(_has_timed_out, attempt.replies)):
                for other in errand.calls:
                    for entry in self._entries[other["id"]]:
                        is_earlier = other["id"] < call["id"]
                        sequences = {n for n in sequences if (n >= entry.sequence) == is_earlier}
            assert sequences, (
                f"a client saw a state that is stale or lost, between sequences {attempt.low} and "
                f"{attempt.high}: {call['method']} gave {reply}"
            )
