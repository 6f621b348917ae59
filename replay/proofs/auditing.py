"""The audit's part: each report in the journal, held against the replay at its sequence."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from tapebook.engine.commands import PublishProof
from tapebook.engine.money import format_decimal
from tapebook.engine.proofs import ProofRequest
from tapebook.replay.folder import DataFolder
from tapebook.replay.master_key import MasterKey, MasterKeyError, read_master_key
from tapebook.replay.proofs.signing import is_signed
from tapebook.replay.proofs.tree import grow_tree
from tapebook.replay.replica import Replica


class _Replayed(NamedTuple):
    """What the replay gave at a request. `own` is the report that our master key makes."""

    request: ProofRequest
    head: bytes | None
    totals: dict[str, str]
    own: PublishProof | None


class ProofAudit:
    """`agreeing` has an entry for each report that has passed."""

    def __init__(self, folder: DataFolder, journal_id: bytes) -> None:
        self.agreeing: list[dict[str, object]] = []
        self._journal_id = journal_id
        self._master: MasterKey | None = None
        with suppress(MasterKeyError):  # each entry then says that its root is unchecked
            self._master = read_master_key(folder.master_key)
        self._waiting: list[_Replayed] = []
        self._seen = 0

    def review(self, replica: Replica) -> Iterator[tuple[int, str]]:
        """After each batch. Gives each fault, with the sequence that its report is about."""
        requests = replica.engine.proofs.requests
        if requests and max(requests) > self._seen:
            new = [each for each in requests.values() if each.sequence > self._seen]
            self._waiting += [self._replayed(each, replica) for each in new]
            self._seen = max(requests)
        for replayed in [each for each in self._waiting if each.request.report is not None]:
            self._waiting.remove(replayed)
            if fault := self._fault(replayed):
                yield replayed.request.sequence, f"the report of liabilities {fault}"

    def _replayed(self, request: ProofRequest, replica: Replica) -> _Replayed:
        state, head = replica.engine, replica.position.head
        if request.sequence != state.sequence:
            return _Replayed(request, None, {}, None)
        totals = {
            name: format_decimal(sum(each.total() for each in asset.balances), asset.prec)
            for name, asset in state.ledger.assets.items()
        }
        master = self._master
        own = None if master is None else grow_tree(state, self._journal_id, head, master)
        return _Replayed(request, head, totals, own)

    def _fault(self, replayed: _Replayed) -> str:
        report, own = replayed.request.report, replayed.own
        assert report is not None
        if report.head != replayed.head:
            return "names another head than the journal has there"
        if dict(report.totals) != replayed.totals:
            return "has other totals than the users' balances add up to"
        if not is_signed(report):
            return "is not signed by its public key"
        # By either sign, so that a report cannot dodge the check by a false one.
        is_ours = own is not None and (
            own.public_key == report.public_key
            or own.master_fingerprint == report.master_fingerprint
        )
        if is_ours and own != report:
            return "has another root or signer than the replay and the master key give"
        self.agreeing.append(
            {"sequence": report.sequence, "root": report.root.hex(), "root_checked": is_ours}
        )
        return ""
