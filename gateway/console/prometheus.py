"""The node's figures in Prometheus's text format."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily as Counter
from prometheus_client.core import GaugeMetricFamily as Gauge
from prometheus_client.core import Metric
from prometheus_client.core import SummaryMetricFamily as Summary
from prometheus_client.registry import Collector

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
        seconds = figures["commit_seconds"]
        yield Summary("tapebook_commit_seconds", "Time to make a batch durable.", commits, seconds)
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


def _labelled(family: Counter | Gauge, samples: Iterable[tuple[object, float]]) -> Metric:
    for label, value in samples:
        family.add_metric([str(label)], value)
    return family


def exposition(figures: Mapping[str, Any]) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Figures(figures))
    return generate_latest(registry)
