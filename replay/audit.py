"""The audit: a replay from the first command that trusts nothing computed before."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tapebook.engine.invariants import violations
from tapebook.engine.state import State
from tapebook.journal.errors import DamageError, DataError, NewerFormatError
from tapebook.journal.reader import Journal
from tapebook.replay.collector import collect_frozen
from tapebook.replay.copies.manifest import check_whole
from tapebook.replay.folder import DataFolder
from tapebook.replay.moments import Moment
from tapebook.replay.past import Progress, advance, unwatched
from tapebook.replay.proofs.auditing import ProofAudit
from tapebook.replay.reconciliation import reconcile
from tapebook.replay.recovery import empty_replica
from tapebook.replay.scrub import untrimmed_faults
from tapebook.replay.views.comparing import compare_views
from tapebook.snapshots.dump import digest
from tapebook.snapshots.files import Header, read_header
from tapebook.snapshots.shelf import Shelved, list_snapshots

# The invariants visit the whole state, so they are checked less often as it grows.
COMMANDS_PER_CHECK_MIN = 1_000
COMMANDS_PER_OBJECT = 10

Invariants = Callable[[State], list[str]]


@dataclass(frozen=True)
class Failure:
    """`sequence` is None where nothing says where the fault is, as for an expected head."""

    sequence: int | None
    reason: str


class Report(NamedTuple):
    """All is as of `sequence`, where the replay ended. `failures` has the earliest first."""

    ok: bool
    sequence: int
    head: str
    digest: str
    unchecked: int  # the last commands, which no checksum of the leader's covers yet
    snapshots: int  # how many agree with the replay
    expected_heads: dict[str, int | None]
    reconciliation: list[dict[str, str]]
    failures: list[Failure]
    solvent: bool = False  # whether the house is at 0 or above in every asset
    views: int | None = None  # the sequence at which they agree with a replay, if they were asked
    proofs: Sequence[dict[str, object]] = ()  # the reports of liabilities that agree with it


def unreadable(error: DataError) -> Report:
    """The report on a journal that cannot be read at all."""
    failure = (
        Failure(error.sequence, error.reason)
        if isinstance(error, DamageError)
        else Failure(None, str(error))
    )
    return Report(False, 0, "", "", 0, 0, {}, [], [failure])


def audit(
    folder: DataFolder,
    journal: Journal,
    expected_heads: Iterable[bytes] = (),
    progress: Progress = unwatched,
    invariants: Invariants = violations,
    with_views: bool = False,
) -> Report:
    report = _Audit(folder, journal, expected_heads, invariants).run(progress)
    if not (with_views and report.ok):
        return report
    collect_frozen()  # the audit's engine, before another is made
    sequence, faults = compare_views(folder, journal, progress)
    failures = [Failure(None, f"the views in {folder.views} {fault}") for fault in faults]
    return report._replace(ok=not faults, failures=failures, views=None if faults else sequence)


class _Audit:
    def __init__(
        self, folder: DataFolder, journal: Journal, heads: Iterable[bytes], invariants: Invariants
    ) -> None:
        self._folder = folder
        self._journal = journal
        self._invariants = invariants
        self._replica = empty_replica(journal)
        self._heads: dict[bytes, int | None] = dict.fromkeys(heads)
        self._failures: list[Failure] = []
        self._waiting: list[tuple[Shelved, Header]] = []  # snapshots, the next one last
        self._agreeing = 0
        self._proofs = ProofAudit(folder, journal.id)
        self._sound_through = 0
        self._check_due = COMMANDS_PER_CHECK_MIN

    def run(self, progress: Progress) -> Report:
        replica = self._replica
        self._read_snapshots()
        self._failures += [Failure(*each) for each in untrimmed_faults(self._journal)]
        try:
            self._review()
            for sequence in advance(replica, self._journal):
                self._review()
                progress(sequence)
            self._check_invariants()
            check_whole(self._folder, self._journal)
            self._journal.store.check_ends()
        except NewerFormatError:
            raise
        except DamageError as error:
            self._failures.append(Failure(error.sequence, error.reason))
        except DataError as error:
            self._failures.append(Failure(replica.position.sequence + 1, str(error)))
        failures = sorted(self._failures, key=lambda failure: failure.sequence or 0)
        failures += [
            Failure(None, f"the head {head.hex()} is not in the chain that was replayed")
            for head, sequence in self._heads.items()
            if sequence is None
        ]
        return Report(
            ok=not failures,
            sequence=replica.position.sequence,
            head=replica.position.head.hex(),
            digest=digest(replica.engine).hex(),
            unchecked=replica.position.sequence - replica.checked,
            snapshots=self._agreeing,
            expected_heads={head.hex(): sequence for head, sequence in self._heads.items()},
            reconciliation=reconcile(replica.engine),
            failures=failures,
            solvent=all(each.house >= 0 for each in replica.engine.ledger.assets.values()),
            proofs=self._proofs.agreeing,
        )

    def _read_snapshots(self) -> None:
        for snapshot in list_snapshots(self._folder.snapshots):
            try:
                header = read_header(snapshot.path, check_body=True)
            except DataError as error:
                if snapshot.path.exists():  # or else a running exchange has just thinned it out
                    self._failures.append(Failure(snapshot.sequence, str(error)))
                continue
            if header.journal_id != self._journal.id:
                self._fault(snapshot, "is of another journal")
            elif header.sequence != snapshot.sequence:
                self._fault(snapshot, f"is misnamed: it is of sequence {header.sequence}")
            else:
                self._waiting.append((snapshot, header))

    def _review(self) -> None:
        sequence, head = self._replica.position
        if head in self._heads:
            self._heads[head] = sequence
        while self._waiting and self._waiting[-1][1].sequence <= sequence:
            snapshot, header = self._waiting.pop()
            if header.position != self._replica.position:
                self._fault(snapshot, "has seen other commands than the journal now holds")
            elif header.digest != digest(self._replica.engine):
                self._fault(snapshot, "holds another state than the replay gives")
            else:
                self._agreeing += 1
            self._check_invariants()
        if self._replica.engine.proofs.requests:
            self._failures += [Failure(*each) for each in self._proofs.review(self._replica)]
        if sequence >= self._check_due:
            self._check_invariants()

    def _check_invariants(self) -> None:
        state = self._replica.engine
        if state.sequence > self._sound_through and self._invariants(state):
            suspects = range(self._sound_through + 1, state.sequence + 1)
            first = suspects[bisect_left(suspects, True, key=lambda n: bool(self._broken_at(n)))]
            raise DamageError(first, f"an invariant breaks: {self._broken_at(first)[0]}")
        self._sound_through = state.sequence
        size = len(state.orders) + len(state.stops) + len(state.positions) + len(state.ledger.users)
        self._check_due = state.sequence + max(COMMANDS_PER_CHECK_MIN, COMMANDS_PER_OBJECT * size)

    def _broken_at(self, sequence: int) -> list[str]:
        replica = empty_replica(self._journal)
        for _ in advance(replica, self._journal, Moment(sequence)):
            pass
        return self._invariants(replica.engine)

    def _fault(self, snapshot: Shelved, fault: str) -> None:
        self._failures.append(Failure(snapshot.sequence, f"the snapshot {snapshot.path} {fault}"))
