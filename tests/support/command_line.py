"""The command line inside the test's process, which is much quicker, and killed at every step."""

import io
import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from itertools import count
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from tapebook.journal.store import Store
from tapebook.tools import cli


class Ran(NamedTuple):
    status: int
    out: str
    err: str


def run(*arguments):
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in "oe")
    argv = ["tapebook", *map(str, arguments)]
    as_nice = mock.patch.object(os, "nice")  # or every later test would run at a low priority
    with mock.patch.object(sys, "argv", argv), as_nice, redirect_stdout(out), redirect_stderr(err):
        try:
            cli.main()
        except SystemExit as end:
            return Ran(end.code or 0, *(each.buffer.getvalue().decode() for each in (out, err)))
    raise AssertionError("the command line always exits")


def printed(*arguments):
    ran = run(*arguments)
    assert ran.status == 0, ran
    return ran.out


def reported(*arguments):
    return json.loads(printed(*arguments, "--json"))


def refusal(*arguments, status=1):
    ran = run(*arguments)
    assert ran.status == status, ran
    return ran.err


def verified(path):
    return reported("replay", "verify", "--data", path)


def killed_copies(home, *arguments):
    """Copies of `home` in which the command got `kill -9`: one for each of its durable steps.

    Paths in the arguments are relative to `home`.
    """
    command = [sys.executable, "-P", __file__, home, *map(str, arguments)]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=240)
    assert ran.returncode == 0, ran.stderr
    return [Path(line) for line in ran.stdout.splitlines()]


def _die_at(step):
    steps = count()

    def mortal(function):
        def call(*arguments):
            if next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)
            return function(*arguments)

        return call

    for owner, name in ((os, "fsync"), (os, "rename"), (Store, "append"), (Store, "trim")):
        setattr(owner, name, mortal(getattr(owner, name)))


def _kill_at_each_step(home, *arguments):
    run(*arguments[:2], "--help")  # so that each fork has the imports
    for step in count():
        copy = shutil.copytree(home, f"{home}-killed-{step}")
        if (pid := os.fork()) == 0:
            os.chdir(copy)
            _die_at(step)
            os._exit(run(*arguments).status)
        status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        if status != -signal.SIGKILL:
            sys.exit(status)
        print(copy, flush=True)


if __name__ == "__main__":
    _kill_at_each_step(*sys.argv[1:])
