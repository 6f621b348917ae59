"""Runs a script that may reach loopback alone. Trading clients default to real venues.

Usage: python loopback.py SCRIPT [ARGUMENT...]
"""

import os
import runpy
import subprocess
import sys

LOOPBACK = ("127.0.0.1", b"127.0.0.1")


def refuse_others(event, arguments):
    if event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    elif event in ("socket.connect", "socket.sendto"):
        host = arguments[1][0]
    else:
        return
    if host not in LOOPBACK:
        raise OSError(f"only loopback may be reached, and not {host!r}")


def run_guarded(script, *arguments, **environment):
    """Return what it has printed."""
    command = [sys.executable, "-P", __file__, str(script), *arguments]
    ran = subprocess.run(
        command, capture_output=True, text=True, timeout=200, env=os.environ | environment
    )
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return ran.stdout


if __name__ == "__main__":
    sys.addaudithook(refuse_others)
    os.environ["no_proxy"] = os.environ["NO_PROXY"] = "*"
    sys.modules["aiodns"] = sys.modules["uvloop"] = None  # their sockets are not Python's
    del sys.argv[0]
    runpy.run_path(sys.argv[0], run_name="__main__")
