"""The table of limits in the docs, held against the code."""

import pkgutil
import re
from dataclasses import fields
from pathlib import Path

from tapebook.gateway.config.schema import Config

ROOT = Path(__file__).parent.parent
UNITS = {"": 1, "s": 1, "bytes": 1, "KiB": 2**10, "MiB": 2**20, "GiB": 2**30, "TiB": 2**40}
# Bounds that no user can run into: they size a buffer, a pause or a message's wording.
INNER = """
    replay.moments.TIME_MAX
    engine.trading.book.RUN_LENGTH_MAX
    gateway.node.figures.COUNTING_SECONDS_MAX
    gateway.node.cluster.forwarding.MESSAGES_HELD_MAX
    gateway.node.cluster.watch.PROOFS_HELD_MAX
    gateway.node.cluster.watch.SECONDS_BETWEEN_LOOKS_MAX
    gateway.console.history.REPLICAS_MAX
    gateway.node.followers.supervisor.RETRY_SECONDS_MAX
    gateway.node.followers.upkeep.RETRY_SECONDS_MAX
    gateway.node.services.proofs.RETRY_SECONDS_MAX
    gateway.api.errors.QUOTED_LENGTH_MAX
    gateway.api.websocket.feeds.hub.MERGE_SECONDS_MAX
    journal.pages.DEPTH_MAX
    journal.cluster.stream.REPEATS_HELD_MAX
    replay.copies.manifest.BYTES_MAX
    replay.views.catalog.COMMIT_SECONDS_MAX
    replay.views.catalog.COPY_SECONDS_MAX
    replay.views.keys.NUMBER_MAX
    replay.views.store.TABLES_MAX
    tools.client.request.PAUSE_SECONDS_MAX
    tools.demo.bots.AUCTION_ORDERS_MAX
"""


def documented():
    text = (ROOT / "docs" / "limits.md").read_text()
    return {name: value for value, name in re.findall(r"\| ([^|]+) \|[^|]+\| `(.+)` \|\n", text)}


def number(text):
    if power := re.fullmatch(r"2\^(\d+)(-1)?", text):
        return 2 ** int(power[1]) + int(power[2] or 0)
    digits, _, unit = text.partition(" ")
    return int(digits.replace(",", "")) * UNITS[unit]


def value_of(name):
    if setting := re.fullmatch(r"\[(\w+)\] (\w+)", name):
        return getattr(getattr(Config(), setting[1]), setting[2])
    return pkgutil.resolve_name(f"tapebook.{name}")


def test_every_documented_limit_has_its_value_in_the_code():
    table = documented()
    assert {name: number(table[name]) for name in table} == {name: value_of(name) for name in table}


def test_every_limit_in_the_code_is_documented():
    constants = {
        ".".join([*path.relative_to(ROOT).with_suffix("").parts, name])
        for folder in ("engine", "journal", "snapshots", "replay", "gateway", "tools")
        for path in (ROOT / folder).rglob("*.py")
        for name in re.findall(r"^([A-Z]\w*_MAX)\b", path.read_text(), re.MULTILINE)
    }
    settings = {
        f"[{table}] {field.name}"
        for table in ("rpc", "websocket", "web", "cluster")
        for field in fields(getattr(Config(), table))
        if field.name.endswith(("_max", "_rate", "_per_second"))
    }
    assert (constants | settings) - documented().keys() == set(INNER.split())
