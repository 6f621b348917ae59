"""Damages a data folder at random, and holds every tool to its promise.

    python -m tests.faults.damage --rounds 1000

The tools run in this process, so a signal inside LMDB ends the run.
"""

import argparse
import mmap
import random
import re
import shutil
import tempfile
from collections import Counter
from pathlib import Path

from tapebook.engine.commands import SendMessage
from tapebook.journal.errors import DataError
from tapebook.journal.reader import Journal
from tapebook.journal.records import Record
from tapebook.replay.folder import DataFolder
from tests.support.command_line import printed, reported, run, verified
from tests.support.histories import (
    archive_and_trim,
    busy_commands,
    folder_with,
    snapshot_at,
    write_more,
)

PAGE = mmap.PAGESIZE
ARCHIVED, BACKED_UP, LAST = 52, 150, 170


def aged_folder(home):
    """`data` has archives, large records and many commits. `older` and `whole` are its backups."""
    commands = busy_commands()[:LAST]
    for place in (70, 120, 160):
        commands[place] = (commands[place][0], SendMessage(2, b'"%s"' % (b"x" * 6000)))
    data = folder_with(home / "data", commands[:ARCHIVED])
    write_more(data, commands[ARCHIVED:BACKED_UP])
    archive_and_trim(data, ARCHIVED)
    printed("replay", "backup", "--data", data.path, "--to", home / "older")
    write_more(data, commands[BACKED_UP:])
    printed("replay", "backup", "--data", data.path, "--to", home / "whole")
    snapshot_at(data, 100)
    return data


def copy_of(path, to):
    return DataFolder(shutil.copytree(path, to))


def overwrite(path, place, data):
    with path.open("r+b") as file:
        file.seek(place)
        file.write(data)


def spoil(folder, chance):
    """Return what was done."""
    archives = sorted((folder.journal / "archives").glob("*.archive"))
    path = folder.journal / "data.mdb" if chance.random() < 0.85 else chance.choice(archives)
    content = path.read_bytes()
    place = chance.randrange(len(content))
    page = place // PAGE * PAGE
    kind = chance.choice(["page", "sector", "noise", "stray page", "bit", "header bit", "cut"])
    if kind == "header bit":
        place = min(page + chance.randrange(chance.choice((24, 160))), len(content) - 1)
    if kind == "cut":
        path.write_bytes(content[: chance.choice((place, page))])
    elif kind == "page":
        overwrite(path, page, bytes(PAGE))
    elif kind == "sector":
        overwrite(path, place // 512 * 512, bytes(512))
    elif kind == "noise":
        overwrite(path, place, chance.randbytes(min(64, len(content) - place)))
    elif kind == "stray page":
        overwrite(path, page, content[chance.randrange(len(content)) // PAGE * PAGE :][:PAGE])
    else:
        overwrite(path, place, bytes([content[place] ^ 1 << chance.randrange(8)]))
    return f"{kind} at {place} of {path.name}"


def saved_by_restore(folder, new):
    """Restore, and follow the advice if it is refused. Return the report, or None."""
    restore = ("replay", "restore", "--from", folder.path, "--data", new)
    if (ran := run(*restore)).status:
        assert ran.status == 1, ran
        if not (until := re.search(r"`--until (\d+)`", ran.err)):
            return None
        printed(*restore, "--until", until[1])
    return verified(new)


def one_round(home, scratch, seed):
    """Return whether the audit saw the damage."""
    folder = copy_of(home / "data", scratch / "data")
    done = f"seed {seed}: {spoil(folder, random.Random(seed))}"
    whole = reported("inspect", "stats", "--data", home / "whole")
    try:
        audit = run("replay", "verify", "--data", folder.path)
        for command in (("inspect", "log"), ("replay", "backup", "--to", scratch / "backup")):
            ran = run(*command, "--data", folder.path)
            assert ran.status <= audit.status <= 1, ran
        if saved := saved_by_restore(folder, scratch / "restored"):
            head = ("--expect-head", saved["head"])
            printed("replay", "verify", "--data", home / "whole", *head)
        repair = ("--data", folder.path, "--from", home / "whole", "--to", scratch / "repaired")
        printed("replay", "repair", *repair)
        assert verified(scratch / "repaired")["head"] == whole["head"]
        try:
            with Journal(folder.journal, writable=True) as journal:
                journal.store.append([Record(LAST + 1, False, bytes(9000))])
                journal.store.trim(LAST)
        except DataError:
            assert audit.status == 1
    except BaseException as error:
        error.add_note(done)
        raise
    return audit.status == 1


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options, seen = parser.parse_args(), Counter()
    with tempfile.TemporaryDirectory() as home:
        aged_folder(Path(home))
        for seed in range(options.first, options.first + options.rounds):
            with tempfile.TemporaryDirectory() as scratch:
                seen[one_round(Path(home), Path(scratch), seed)] += 1
    print(f"all {options.rounds} were repaired: {seen[True]} damaged, {seen[False]} unharmed")


if __name__ == "__main__":
    main()
