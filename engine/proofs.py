"""Proofs of liabilities, as far as the engine knows them: the requests, and their signed reports.

The trees are built elsewhere, by `replay/proofs/`, so a request costs one step for each asset.
"""

from typing import Final

from tapebook.engine.accounts.ledger import Ledger
from tapebook.engine.commands import PublishProof
from tapebook.engine.money import format_decimal
from tapebook.engine.refusals import Refusal
from tapebook.engine.terms import MICROSECONDS

REPORTS_MAX: Final = 7
WAITING_MAX: Final = 16
DIGEST_BYTES: Final = 32
SIGNATURE_BYTES: Final = 64


class ProofRequest:
    """`time` and `totals` are what its report must say."""

    def __init__(self, sequence: int, time: int, totals: tuple[tuple[str, str], ...]) -> None:
        self.sequence = sequence
        self.time = time
        self.totals = totals
        self.report: PublishProof | None = None

    def admits(self, report: PublishProof) -> bool:
        """The engine has no way to check the head, the root or the signature. The audit does."""
        return (
            report.sequence == self.sequence
            and report.time == self.time
            and report.totals == self.totals
            and len(report.head) == len(report.root) == len(report.public_key) == DIGEST_BYTES
            and len(report.signature) == SIGNATURE_BYTES
        )


class Proofs:
    def __init__(self) -> None:
        self.requests: dict[int, ProofRequest] = {}  # by sequence, oldest first

    def newest(self) -> ProofRequest | None:
        return self.requests[max(self.requests)] if self.requests else None

    def reports(self) -> list[PublishProof]:
        return [each.report for each in self.requests.values() if each.report is not None]

    def count_waiting(self) -> int:
        return len(self.requests) - len(self.reports())

    def request(self, sequence: int, time: int, ledger: Ledger) -> Refusal | None:
        if self.count_waiting() >= WAITING_MAX:
            return Refusal.TOO_MANY_PROOFS
        totals = tuple(
            (name, format_decimal(asset.owed(), asset.prec))
            for name, asset in ledger.assets.items()
        )
        self.requests[sequence] = ProofRequest(
            sequence, time // MICROSECONDS, tuple(sorted(totals))
        )
        return None

    def publish(self, report: PublishProof) -> Refusal | None:
        request = self.requests.get(report.sequence)
        if request is None or request.report is not None or not request.admits(report):
            return Refusal.REPORT_NOT_DUE
        request.report = report
        reports = self.reports()
        if len(reports) >= REPORTS_MAX:
            # With them goes any older request that still waits, whose tree would not be kept.
            oldest = reports[-REPORTS_MAX].sequence
            for sequence in [each for each in self.requests if each < oldest]:
                del self.requests[sequence]
        return None
