"""Counts that operators record, and the exchange's own. Times here are in seconds.

The exchange's own are counted from its commands and events. So they cost the journal nothing, and
a rebuild gives them again.
"""
# Compiled by mypyc.

from typing import Final

from tapebook.engine.events import Deal, MetricRecorded
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import MICROSECONDS
from tapebook.replay.views.buckets import DAY, HOUR, MINUTE, QUARTER_HOUR, Buckets, Value
from tapebook.replay.views.feed import Feed
from tapebook.replay.views.store import Store

OWN_SCOPE: Final = "tapebook"
OWN_HOST: Final = "exchange"


def _join(earlier: Value, later: Value) -> Value:
    """A value is a count, and whether a `set` went into it."""
    return later if later[1] else [earlier[0] + later[0], earlier[1]]


class Monitor:
    def __init__(self, store: Store, feed: Feed) -> None:
        self._buckets = Buckets(store, "metrics", [DAY, HOUR, QUARTER_HOUR, MINUTE], _join)
        self._time = 0
        self._commands = 0
        self._refusals = 0
        self._deals = 0
        store.gatherers.append(self._flush)
        feed.on(MetricRecorded, self._add)
        feed.on(Deal, self._count_deal)
        feed.on_command(self._count_command)

    def names(self, *parts: str) -> list[str]:
        """The scopes, a scope's keys, or a key's hosts."""
        self._flush()
        return self._buckets.names_under(parts)

    def values(self, scope: str, key: str, host: str, edges: list[int]) -> list[int]:
        """The value from each edge to the next. No host means the sum of all."""
        self._flush()
        values = [0] * (len(edges) - 1)
        for each in [host] if host else self.names(scope, key):
            totals = self._buckets.totals((scope, key, each), [max(edge, 0) for edge in edges])
            for index, total in totals.items():
                values[index] += total[0]
        return values

    def _add(self, event: MetricRecorded, state: State) -> None:
        metric = event.metric
        series = (metric.scope, metric.key, metric.host)
        self._buckets.add(series, state.time // MICROSECONDS, [metric.value, int(metric.replaces)])

    def _count_deal(self, deal: Deal, state: State) -> None:
        self._move_to(state.time)
        self._deals += 1

    def _count_command(self, command: object, outcome: object, state: State) -> None:
        self._move_to(state.time)
        self._commands += 1
        if type(outcome) is Refusal:
            self._refusals += 1

    def _move_to(self, time: int) -> None:
        if time == self._time:
            return
        if time // (MINUTE * MICROSECONDS) != self._time // (MINUTE * MICROSECONDS):
            self._add_own()
        self._time = time

    def _add_own(self) -> None:
        counts = {"commands": self._commands, "refusals": self._refusals, "deals": self._deals}
        for key, count in counts.items():
            if count:
                self._buckets.add(
                    (OWN_SCOPE, key, OWN_HOST), self._time // MICROSECONDS, [count, 0]
                )
        self._commands = self._refusals = self._deals = 0

    def _flush(self) -> None:
        self._add_own()
        self._buckets.flush()
