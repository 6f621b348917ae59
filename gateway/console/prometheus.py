"""The node's figures in Prometheus's text format."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate
from typing import Any

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily as Counter
from prometheus_client.core import GaugeMetricFamily as Gauge
from prometheus_client.core import HistogramMetricFamily as Histogram
from prometheus_client.core import Metric
from prometheus_client.core import SummaryMetricFamily as Summary
from prometheus_client.registry import Collector

from tapebook.gateway.api.histogram import BOUNDS
from tapebook.gateway.node.conditions import Condition

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class _Figures(Collector):
    def __init__(self, figures: Mapping[str, Any]) -> None:
        self._figures = figures

    def collect(self) -> Iterator[Metric]:
        figures = self._figures
        commands, commits = figures["commands"], figures["commits"]
        followers = figures["followers"]
        yield Gauge("tapebook_sequence", "The last command applied.", figures["sequence"])
        yield Counter("tapebook_commands", "Commands journaled and applied.", commands)
        yield Counter("tapebook_refusals", "Commands that the engine refused.", figures["refusals"])
        yield Counter("tapebook_failed_commits", "Commits that failed.", figures["failed_commits"])
        yield from self._times()
        yield from self._health()
        yield Summary("tapebook_batch_commands", "Commands in a batch.", commits, commands)
        yield _labelled(
            Gauge("tapebook_follower_lag_commands", "How far behind it is.", labels=["follower"]),
            ((each["name"], each["lag"]) for each in followers),
        )
        yield _labelled(
            Gauge("tapebook_follower_up", "1 if it is serving.", labels=["follower"]),
            ((each["name"], each["is_ready"]) for each in followers),
        )
        if (snapshot := figures["snapshot"]) is not None:
            age, behind = snapshot["age_seconds"], figures["sequence"] - snapshot["sequence"]
            yield Gauge("tapebook_snapshot_age_seconds", "The newest snapshot's age.", age)
            yield Gauge("tapebook_snapshot_lag_commands", "Commands since it.", behind)
        yield _labelled(
            Gauge("tapebook_house_balance", "What the house holds.", labels=["asset"]),
            ((name, float(amount)) for name, amount in figures["house"].items()),
        )
        yield _labelled(
            Gauge("tapebook_connections", "Open connections.", labels=["port"]),
            figures["connections"].items(),
        )
        yield _labelled(
            Counter("tapebook_signed_replies", "Replies of the public APIs.", labels=["status"]),
            figures["signed_replies"].items(),
        )

    def _times(self) -> Iterator[Metric]:
        figures = self._figures
        yield Histogram(
            "tapebook_commit_seconds",
            "Time to make a batch durable.",
            *_buckets(figures["commit_histogram"]),
        )
        yield Histogram(
            "tapebook_push_delay_seconds",
            "From a command to its market data.",
            *_buckets(figures["push_histogram"]),
        )
        orders = Histogram(
            "tapebook_order_seconds", "From a write to its outcome.", labels=["port"]
        )
        for port, counts in figures["write_histograms"].items():
            orders.add_metric([port], *_buckets(counts))
        yield orders

    def _health(self) -> Iterator[Metric]:
        figures = self._figures
        yield Gauge("tapebook_leader", "1 if it leads, and 0 on a standby.", figures["is_leader"])
        yield Gauge(
            "tapebook_cut_off", "1 if it is cut off from its cluster.", figures["is_cut_off"]
        )
        yield Gauge(
            "tapebook_clock_offset_seconds",
            "The stamps' time less the wall clock's.",
            figures["clock_offset_seconds"],
        )
        yield Gauge("tapebook_disk_free_bytes", "On the journal's disk.", figures["free_bytes"])
        found = {each["name"] for each in figures["conditions"]}
        conditions = Gauge("tapebook_condition", "1 while it holds.", labels=["name", "kind"])
        for each in Condition:
            conditions.add_metric(
                [each.value, "reason" if each.is_reason else "warning"], each.value in found
            )
        yield conditions


def _buckets(figures: list[float]) -> tuple[list[tuple[str, float]], float]:
    return list(zip([*map(str, BOUNDS), "+Inf"], accumulate(figures[:-1]), strict=True)), figures[
        -1
    ]


def _labelled(family: Counter | Gauge, samples: Iterable[tuple[object, float]]) -> Metric:
    for label, value in samples:
        family.add_metric([str(label)], value)
    return family


def exposition(figures: Mapping[str, Any]) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Figures(figures))
    return generate_latest(registry)
