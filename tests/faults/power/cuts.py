"""Choosing where to cut a recording, and checking the server that starts on what is left."""

import re
from collections import Counter, defaultdict
from decimal import Decimal
from fnmatch import fnmatch

import httpx

from tests.faults.keyed import check_once, deposit
from tests.faults.power.disk import leave
from tests.faults.power.recording import DATA, SETTINGS, USERS, history_of
from tests.faults.power.tape import Kind
from tests.support.server import Server
from tests.support.signer import Signer

# The syncs that a planted fault leaves out, by their paths.
PLANTS = {
    "journal-file": "*/journal/data.mdb",
    "archive-file": "*/archives/*.partial",
    "snapshot-file": "*/snapshots/*.partial",
    "key-file": "*/.master.key.*",
    "journal-folder": "*/journal",
    "archives-folder": "*/archives",
    "data-folder": "*/data",
}
REPEATED_CALLS = 5
LAST_NUMBER = 10**9


def planted(recording, plant):
    """The run of a program that lacks those syncs. It would have done all else alike."""
    pattern = PLANTS[plant]
    events = [e for e in recording.events if e.kind != Kind.SYNC or not fnmatch(e.path, pattern)]
    assert len(events) < len(recording.events), f"the run made no sync of {pattern}"
    return recording._replace(events=events)


def choose_cut(events, choose):
    """How many events come before the cut.

    Most events are the journal's commits, so each sort of step gets an equal chance instead.
    """
    sorts = defaultdict(list)
    for count, event in enumerate(events, 1):
        sorts[event.kind, re.sub(r"\d+|\.\w+\.partial", "", event.path)].append(count)
    if choose.random() < 0.3:
        return choose.randint(1, len(events))
    return choose.choice(choose.choice(list(sorts.values()))) - choose.randint(0, 1)


def check_cut(recording, count, luck, home, environment):
    """Raises AssertionError or DataError for a fault. Returns what it has checked."""
    events = recording.events
    told = recording.told
    if count < len(events):
        told = [each for each in told if each.tape_bytes <= events[count].start]
    keys = [each.result for each in told if each.call.method == "apikey.create"]
    writes = {e.call.number: e.result for e in told if e.call.method != "apikey.create"}
    with Server(home, SETTINGS, environment=environment) as server:
        leave(events[:count], home / "root", luck)
        server.data = home / "root" / DATA
        server.start()
        replica, done = check_once(server.data, writes)
        _check_history(server, recording.history, replica.engine, done)
        for key in keys:
            with httpx.Client(
                base_url=f"http://{server.web}", trust_env=False, verify=False
            ) as web:
                Signer(web, key).call("spots:accounts")
        for each in told[-REPEATED_CALLS:]:
            assert each.call.send(server)["result"] == each.result, f"a repeat differs: {each}"
        assert deposit(LAST_NUMBER, USERS[0]).send(server)["error"] is None, server.log()
        log = server.log()
    assert not re.search(" error |Traceback|skipping it", log), log
    return Counter(acknowledged=len(told), rebuilt="unusable" in log)


def _check_history(server, final, engine, done):
    """It is the start of the recorded run's, and reaches as far as the journal does."""
    history, deposits = history_of(server), []
    for name, rows in history.items():
        assert rows == final[name][: len(rows)], f"the history of {name} has changed"
    assert len(history["deals"]) == engine.last_deal_id, "the history has the wrong deals"
    for user in USERS:
        deposits += [row["detail"]["id"] for row in history[user] if row["business"] == "deposit"]
        ends = {row["asset"]: Decimal(row["balance"]) for row in history[user]}
        for asset, parts in server.call("asset.query", user).items():
            total = sum(map(Decimal, parts.values()))
            assert ends.get(asset, 0) == total, f"the history of {user} ends at another {asset}"
    journaled = [number for number, result in done.items() if result == "success"]
    assert sorted(deposits) == sorted(journaled), "the history has the wrong deposits"


def quick_starts(home):
    """An environment in which Python keeps its bytecode, which is most of the time of a start."""
    return {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(home / "bytecode")}
