"""Has the trees of liabilities built, and journals their reports.

Each turn compares the state with the files, and remembers only which builds have failed. So a new
request, a lost tree, a restart and a failover are all the same case.
"""

from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

import trio

from tapebook.engine.commands import PublishProof, RequestProof
from tapebook.engine.proofs import WAITING_MAX, ProofRequest
from tapebook.engine.state import State
from tapebook.engine.terms import MICROSECONDS
from tapebook.gateway.api.errors import RpcError
from tapebook.gateway.node.conditions import Condition
from tapebook.gateway.node.followers.launch import Launch
from tapebook.gateway.node.followers.spare_time import faults_in_spare_time
from tapebook.gateway.node.node import Node
from tapebook.journal.errors import DataError
from tapebook.journal.records import Position
from tapebook.replay.master_key import MasterKeyError, fingerprint_in_force, read_master_key
from tapebook.replay.proofs.shelf import shelved_report, thin_trees
from tapebook.replay.zones import zone_named

EVERY_SECONDS = 1
RETRY_SECONDS = 2
RETRY_SECONDS_MAX = 300


class _Failure(NamedTuple):
    fault: str
    pause_seconds: float
    until: float


async def run(node: Node) -> None:
    keeper, requests = _Keeper(node), node.state.proofs.requests
    is_asked, seen = trio.Event(), 0

    def review() -> None:
        if requests and next(reversed(requests)) > seen:
            is_asked.set()

    node.leader.watchers.append(review)
    while True:
        is_asked, seen = trio.Event(), max(requests, default=0)
        if node.config.proofs.daily and is_due(node.state, node.clock.now(node.state.time)):
            with suppress(RpcError):  # as on a standby
                await node.execute(RequestProof())
        if not (requests and await keeper.turn()):
            with trio.move_on_after(EVERY_SECONDS):
                await is_asked.wait()


def is_due(state: State, now: int) -> bool:
    """Whether none has been asked for on this day, in the exchange's time zone."""
    newest, zone = state.proofs.newest(), zone_named(state.options.timezone)
    if state.rules == 1 or state.proofs.count_waiting() >= WAITING_MAX:
        return False
    today = datetime.fromtimestamp(now // MICROSECONDS, zone).date()
    return newest is None or datetime.fromtimestamp(newest.time, zone).date() < today


class _Keeper:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._failures: dict[int, _Failure] = {}
        self._last_built: tuple[list[int], str] = [], ""  # and the fault, if they do not appear

    async def turn(self) -> bool:
        """Return whether it has tried to build, and so should look again at once."""
        node = self._node
        lacking = await self._publish()
        self._note_failures([each.sequence for each in lacking])
        faults = [each.fault for each in self._failures.values()]
        buildable = []
        for request in lacking:
            if fault := await self._key_fault(request):
                faults.append(fault)
            elif not self._is_resting(request):
                buildable.append(request)
        text = "a proof of liabilities cannot be built" * bool(faults)
        node.health.report(Condition.NO_PROOF, text, "; ".join(dict.fromkeys(faults)))
        if buildable:
            await self._build(_most_urgent(buildable, node.state))
        return bool(buildable)

    async def _publish(self) -> list[ProofRequest]:
        """Journal each report that is ready, and give the requests that have no tree here."""
        node, lacking = self._node, []
        requests = list(node.state.proofs.requests.values())
        fingerprint = fingerprint_in_force(node.state)
        reports = await trio.to_thread.run_sync(
            self._survey, requests, fingerprint, abandon_on_cancel=True
        )
        for request, report in zip(requests, reports, strict=True):
            if report is None:
                lacking.append(request)
            elif request.report is None and request.sequence in node.state.proofs.requests:
                with suppress(RpcError):  # as on a standby
                    await node.execute(report)
        return [each for each in lacking if each.sequence in node.state.proofs.requests]

    def _survey(
        self, requests: list[ProofRequest], fingerprint: str | None
    ) -> list[PublishProof | None]:
        """The report in each one's tree, if that is the right tree. It deletes those not wanted."""
        folder, journal = self._node.folder, self._node.journal

        def fits(request: ProofRequest, report: PublishProof) -> bool:
            if request.report is not None:
                return report == request.report
            if request.admits(report) and fingerprint in (None, report.master_fingerprint):
                with suppress(DataError, OSError):  # its builder will say what is wrong
                    return journal.holds(Position(report.sequence, report.head))
            return False

        with suppress(OSError):
            thin_trees(folder, [each.sequence for each in requests])
        shelved = [(each, shelved_report(folder, each.sequence)) for each in requests]
        return [report if report and fits(each, report) else None for each, report in shelved]

    async def _key_fault(self, request: ProofRequest) -> str:
        node, report = self._node, request.report
        wanted = report.master_fingerprint if report else fingerprint_in_force(node.state)
        try:
            asked = (node.folder.master_key, wanted, "proofs")
            await trio.to_thread.run_sync(read_master_key, *asked, abandon_on_cancel=True)
        except MasterKeyError as error:
            return str(error)
        return ""

    async def _build(self, requests: list[ProofRequest]) -> None:
        node = self._node
        trees = tuple((each.sequence, each.report and each.report.root) for each in requests)
        launch = Launch("proofs", "proofs", node.folder, node.config, trees=trees)
        faults = await faults_in_spare_time(launch, node.journal)
        fault = "; ".join(faults or ["its builder has failed: see the log"])
        self._last_built = [each.sequence for each in requests], fault

    def _note_failures(self, lacking: list[int]) -> None:
        (built, fault), self._last_built = self._last_built, ([], "")
        for sequence in built:
            before = self._failures.get(sequence)
            pause = min(2 * before.pause_seconds, RETRY_SECONDS_MAX) if before else RETRY_SECONDS
            self._failures[sequence] = _Failure(fault, pause, trio.current_time() + pause)
        self._failures = {each: self._failures[each] for each in lacking if each in self._failures}

    def _is_resting(self, request: ProofRequest) -> bool:
        failure = self._failures.get(request.sequence)
        return failure is not None and trio.current_time() < failure.until


def _most_urgent(requests: list[ProofRequest], state: State) -> list[ProofRequest]:
    """An old tree may need a long replay, so new ones go first, and then the last report's."""
    newest = state.proofs.reports()[-1:]
    unpublished = [each for each in requests if each.report is None]
    return unpublished or [each for each in requests if each.report in newest] or requests
