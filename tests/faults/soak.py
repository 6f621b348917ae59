"""`python -m tests.faults.soak --kills 200`: kill -9 at random moments under load."""

import os
import random
import re
import signal
import tempfile
from collections import Counter
from contextlib import suppress
from pathlib import Path

import click
from rich.progress import track

from tapebook.journal.reader import Journal
from tapebook.replay.folder import DataFolder
from tapebook.replay.recovery import catch_up, nearest_replica
from tapebook.snapshots.dump import digest
from tests.faults.traffic import Traffic
from tests.support.server import CONFIG, Server, children_of, is_running, wait_until

OFTEN_SNAPSHOTS = f"""{CONFIG}
[snapshots]
every_commands = 300
[web]
address_rate = 100000
key_rate = 100000
"""
VICTIMS = ["leader", "leader", "leader", "views", "front", "front", "snapshots"]
KILLS_PER_FOLDER = 50  # a start takes longer as the state grows


def children(server):
    """The leader's own processes, by name."""
    found = {}
    for pid in children_of(server.process.pid):
        with suppress(OSError, IndexError):  # it ended meanwhile
            found[Path(f"/proc/{pid}/cmdline").read_text().split("\0")[-2]] = pid
    return found


def kill_one(traffic, victim, choose):
    server = traffic.server
    with traffic:
        traffic.wait_for(choose.randint(1, 400))
        if victim == "leader":
            orphans = children(server).values()
            server.kill()
        else:
            with suppress(ProcessLookupError):  # a snapshot may just have been finished
                os.kill(wait_until(lambda: children(server).get(victim)), signal.SIGKILL)
            traffic.wait_for(50)
    if victim == "leader":
        wait_until(lambda: not any(map(is_running, orphans)))
        server.start()


def check_recovery(traffic):
    """Every follower catches up, and a start from a snapshot agrees with a replay from nothing."""
    server = traffic.server
    server.deposit(0, 0, ETH="1")
    followers = lambda: server.call("server.status")["followers"]  # noqa: E731
    wait_until(lambda: all(each["pid"] and not each["lag"] for each in followers()))
    assert server.stop() == 0
    replayed, folder = traffic.check(), DataFolder(server.data)
    with Journal(folder.journal) as journal:
        restarted = nearest_replica(folder, journal)
        catch_up(restarted, journal)
    assert digest(restarted.engine) == digest(replayed.engine)
    assert replayed.checked == replayed.engine.sequence
    assert not re.search(" error (?!leader: follower_down)|damaged", server.log()), server.log()


def soak(server, victims, seed):
    traffic, choose = Traffic(server, seed, is_signed=True), random.Random(seed)
    # A tool that keeps the journal open takes away LMDB's usual clean start after a crash.
    with Journal(DataFolder(server.data).journal):
        for victim in victims:
            kill_one(traffic, victim, choose)
    check_recovery(traffic)
    return len(traffic.acknowledged) + len(traffic.placed)


@click.command(help=__doc__)
@click.option("--kills", default=200, show_default=True)
@click.option("--seed", default=0, show_default=True)
def main(kills, seed):
    count, victims = 0, Counter()
    for done in track(range(0, kills, KILLS_PER_FOLDER), "killing", transient=True):
        own_seed = seed + done // KILLS_PER_FOLDER
        chosen = random.Random(own_seed).choices(VICTIMS, k=min(KILLS_PER_FOLDER, kills - done))
        with tempfile.TemporaryDirectory() as home, Server(Path(home), OFTEN_SNAPSHOTS) as server:
            count += soak(server.start(), chosen, own_seed)
        victims.update(chosen)
    killed = ", ".join(f"{name} {times}" for name, times in victims.most_common())
    click.echo(f"{kills} kills ({killed}): all {count} acknowledged commands are there, once")


if __name__ == "__main__":
    main()
