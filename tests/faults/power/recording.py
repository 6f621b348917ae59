"""One real run under the recorder, and what its clients were told."""

import itertools
import random
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from http.client import HTTPException
from typing import NamedTuple

from tests.faults.keyed import Call, any_call, funding
from tests.faults.power.disk import Luck, leave
from tests.faults.power.tape import read_tape
from tests.support.server import CONFIG, Server, children_of, is_running, tapebook, wait_until

USERS = (1, 2, 3)
CALLS_PER_ROUND = 30
# Two levels, since the folders above a new data folder have to last as well.
DATA = "venue/data"
SETTINGS = f"{CONFIG}\n[snapshots]\nevery_commands = 80\nkeep = 2\n"
# By the seed, a first start is killed between making one of these and syncing its folder.
FATAL_ENTRIES = ("", "*/journal/data.mdb", "*/journal", "*/master.key", "*/data", "/venue")


class Told(NamedTuple):
    call: Call
    result: object
    tape_bytes: int  # the tape's length once the reply was in


class Recording(NamedTuple):
    events: list
    told: list
    history: dict  # as it was at the end


def history_of(server):
    """Lists that only grow, oldest first: the deals, and each user's changes of balance."""

    def answer(*call):
        def attempt():
            reply = server.reply(*call)
            # While the views are rebuilt they may refuse, but never answer wrongly.
            assert reply["error"] is None or reply["error"]["code"] in (3, 5), reply
            return reply["error"] is None and reply

        return wait_until(attempt)["result"]

    history = {"deals": answer("market.deals", "BTCUSDT", 10_000, 0)[::-1]}
    for user in USERS:
        history[user] = answer("asset.history", user, 0, "", "", 0, 0, 0, 1000)["records"][::-1]
    return history


def record(home, library, seed, environment):
    """A first start that is killed, load, an archive, a `kill -9` under load, and a stop."""
    root, tape = home / "root", home / "tape"
    root.mkdir(parents=True)
    tape.touch()
    preload = {"LD_PRELOAD": str(library), "POWER_ROOT": str(root), "POWER_TAPE": str(tape)}
    numbers, told = itertools.count(1), []

    def send(client, call):
        reply = call.send(client)
        assert reply["error"] is None, reply
        told.append(Told(call, reply["result"], tape.stat().st_size))

    def trade(user):
        choose = random.Random(f"{seed} {len(told)} {user}")
        with server.client() as client:
            for _ in range(CALLS_PER_ROUND):
                send(client, any_call(next(numbers), user, choose))

    def trade_a_round():
        list(pool.map(trade, USERS))

    with Server(home, SETTINGS, environment=environment | preload) as server:
        server.data = root / DATA
        with ThreadPoolExecutor(len(USERS)) as pool:
            if entry := FATAL_ENTRIES[seed % len(FATAL_ENTRIES)]:
                _die_in_a_start(server, entry)
            server.start()
            for user in USERS:
                for call in funding(numbers, user):
                    send(server, call)
            send(server, Call(next(numbers), "apikey.create", (USERS[0], ["read"])))
            trade_a_round()
            _archive(server, POWER_STALL_AFTER="*.archive")
            trade_a_round()

            goal, trading = len(told) + CALLS_PER_ROUND, [pool.submit(trade, u) for u in USERS]
            wait_until(lambda: len(told) >= goal)
            _kill(server)
            for each in trading:
                with suppress(OSError, HTTPException):
                    each.result()
            server.start()
            trade_a_round()
            _archive(server)
            trade_a_round()
        history = history_of(server)
        assert server.stop() == 0, server.log()
    events = read_tape(tape)
    leave(events, home / "played", Luck(random.Random(), shares=[1], torn_share=0))
    real, played = _contents(root), _contents(home / "played")
    missed = [str(name) for name in real | played if real.get(name, 0) != played.get(name, 0)]
    assert not missed, f"the recorder has missed a change to {missed}"
    return Recording(events, told, history)


def _die_in_a_start(server, entry):
    """The next start then finds entries that look durable, and are not."""
    environment = server.environment | {"POWER_DIE_AFTER": entry}
    with server.log_path.open("a") as log:
        options = {"stdout": subprocess.PIPE, "stderr": log, "env": environment}
        server.process = subprocess.Popen(server.command(), **options)
    server.process.stdout.readline()
    _kill(server)


def _kill(server):
    orphans = children_of(server.process.pid)
    server.kill()
    wait_until(lambda: not any(map(is_running, orphans)))


def _archive(server, **variables):
    trims = server.log().count("trimmed the live journal")
    name = server.call("asset.backup")["table"]
    wait_until((server.data / "snapshots" / f"{name}.snapshot").exists, 200)
    environment = server.environment | variables
    archived = tapebook("replay", "archive", "--data", server.data, env=environment)
    assert archived.returncode == 0, archived.stderr
    wait_until(lambda: server.log().count("trimmed the live journal") > trims)


def _contents(root):
    """Without LMDB's table of readers, which is written through a map and reset at each start."""
    return {
        path.relative_to(root): path.read_bytes() if path.is_file() else None
        for path in root.rglob("*")
        if path.name != "lock.mdb"
    }
