"""The conditions that only a node of a cluster can be in."""

import trio

from tapebook.gateway.node.cluster.forwarding import Forwarder
from tapebook.gateway.node.cluster.nats_clock import WAY_OUT, NatsClock
from tapebook.gateway.node.cluster.watch import Watch
from tapebook.gateway.node.conditions import Condition
from tapebook.gateway.node.followers.follower import CUT_OFF
from tapebook.gateway.node.health import Health
from tapebook.gateway.node.leader import HUNG
from tapebook.journal.cluster.broker import Broker, UnreachableError
from tapebook.journal.cluster.stream import Stream
from tapebook.journal.errors import DataError

SETTINGS_SECONDS = 5


class Review:
    def __init__(
        self, health: Health, broker: Broker, watch: Watch, forwarder: Forwarder, clock: NatsClock
    ) -> None:
        # Why this node's last attempt to read or to claim the stream failed.
        self.stream_trouble: UnreachableError | None = None
        self._health = health
        self._survey = broker.survey
        self._watch = watch
        self._forwarder = forwarder
        self._clock = clock
        self._shortage = ""

    def report(self, is_hung: bool, is_cut_off: bool) -> None:
        report, watch, clock = self._health.report, self._watch, self._clock
        report(Condition.JOURNAL_HUNG, HUNG * is_hung, of="standby")
        why = f"NATS: {watch.trouble}" if watch.trouble else "it is behind, or no node leads"
        report(Condition.CUT_OFF, CUT_OFF * is_cut_off, why)
        report(Condition.NO_LEADER, self._lack_of_leader())
        report(Condition.CLOCK_OFF_NATS, clock.complaint(), WAY_OUT * clock.bars_leading())

        troubles = [each for each in (watch.trouble, self.stream_trouble) if each]
        # A full NATS fails in other ways too, so only a success ends this.
        self._shortage = max((each.shortage or self._shortage for each in troubles), default="")
        text = "the NATS servers have run out of disk space"
        report(Condition.NATS_FULL, text * bool(self._shortage), self._shortage)

        refusals = "; ".join(f"{name}: {why}" for name, why in self._survey.refusals.items())
        text = "a NATS server refuses this node's login"
        report(Condition.NATS_LOGIN_REFUSED, text * bool(refusals), refusals)

    async def watch_settings(self, stream: Stream) -> None:
        while True:
            await trio.sleep(SETTINGS_SECONDS)
            fault = ""
            try:
                await stream.check_settings()
            except UnreachableError:
                continue
            except DataError as error:
                fault = str(error)
            text = "the NATS stream has a setting that can lose data"
            self._health.report(Condition.STREAM_UNFIT, text * bool(fault), fault)

    def _lack_of_leader(self) -> str:
        if self._watch.is_leaderless:
            return "no node leads the cluster"
        return "no leader confirms this node's writes" * self._forwarder.is_failing()
