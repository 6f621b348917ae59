"""Environments for a Server whose disk hangs or whose clock is wrong."""

import shutil
import struct
import subprocess
import sys
from pathlib import Path

import pytest


def built(source, folder):
    """A C file as a library to preload."""
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("preloading a library takes Linux and a C compiler")
    library = folder / f"{source.stem}.so"
    if not library.exists():
        flags = ["-shared", "-fPIC", "-U_FORTIFY_SOURCE"]
        subprocess.run(["cc", *flags, "-o", library, source, "-ldl"], check=True)
    return str(library)


def _environment(folder, **variables):
    folder.mkdir(parents=True, exist_ok=True)
    return {"LD_PRELOAD": built(Path(__file__).with_name("faults.c"), folder), **variables}


def stalled_syncs(folder):
    """An environment, and a file. While that exists, every sync waits."""
    switch = folder / "stall"
    return _environment(folder, FAULT_STALL_FILE=str(switch)), switch


def shifted_clock(folder, seconds):
    """An environment, and a function that sets how far off its wall clock is from then on."""
    path = folder / "shift"
    environment = _environment(folder, FAULT_SHIFT_FILE=str(path))
    path.touch()

    def shift(seconds):
        with path.open("r+b") as file:
            file.write(struct.pack("q", seconds))

    shift(seconds)
    return environment, shift
