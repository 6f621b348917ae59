"""Hosts on one bridge, each a network namespace, and rules that drop packets between them.

Everything runs in a sandbox: new user, network and process namespaces, with no way out. None of
them has a name, and the kernel ends all their processes with the first, so nothing is left behind.
"""

import os
import shutil
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack
from typing import NamedTuple

from tapebook.tools.bench.brokers import nats_program

_UNSHARE = ["unshare", "--map-root-user", "--net", "--pid", "--fork", "--mount-proc"]
_ENVIRONMENT = os.environ | {"PATH": f"{os.environ.get('PATH', '')}:/usr/sbin:/sbin"}
_BRIDGE = "switch"
_RULES = """
flush ruleset
table ip partition {{
    chain input {{
        type filter hook input priority 0
        {drops}
    }}
}}
"""


def lack():
    """Why nothing can be run here, or ""."""
    if not nats_program():
        return "nats-server is not installed"
    for program in ("unshare", "nsenter", "ip", "nft"):
        if not shutil.which(program, path=_ENVIRONMENT["PATH"]):
            return f"{program} is not installed"
    script = "ip link add name one type bridge && ip link add type veth && nft add table ip one"
    tried = subprocess.run(
        [*_UNSHARE, "sh", "-c", script], capture_output=True, text=True, env=_ENVIRONMENT
    )
    return f"no network can be made here: {tried.stderr.strip()}" if tried.returncode else ""


def run_in_sandbox(module, *arguments):
    """Returns the exit status. If this process dies first, the pipe closes and the sandbox ends."""
    command = [*_UNSHARE, sys.executable, "-m", module, *map(str, arguments)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, env=_ENVIRONMENT) as process:
        try:
            return process.wait()
        finally:
            process.stdin.close()
            process.wait()


class Host(NamedTuple):
    name: str
    address: str
    prefix: tuple[str, ...]  # before a command, to run it there

    def run(self, *command, text=""):
        subprocess.run([*self.prefix, *command], input=text, text=True, check=True)


class Network(ExitStack):
    """For the first process of a sandbox, whose own namespace is the host `clients`."""

    def __init__(self):
        super().__init__()
        interfaces = [name for _, name in socket.if_nameindex()]
        if os.getpid() != 1 or interfaces != ["lo"]:
            raise RuntimeError("this is not a new sandbox, so its network is left alone")
        threading.Thread(target=_end_with_the_parent, daemon=True).start()
        self.clients = Host("clients", "10.19.0.1", ())
        self.hosts = [self.clients]
        self.clients.run("ip", "link", "add", "name", _BRIDGE, "type", "bridge")
        _bring_up(self.clients, _BRIDGE)

    def add(self, name):
        command = ["unshare", "--net", "sh", "-c", "echo; exec cat"]
        holder = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.enter_context(holder).stdout.readline()
        prefix = ("nsenter", f"--net=/proc/{holder.pid}/ns/net")
        host = Host(name, f"10.19.0.{len(self.hosts) + 1}", prefix)
        script = f"""
            link add name {name} type veth peer name wire netns {holder.pid}
            link set dev {name} master {_BRIDGE} up
        """
        self.clients.run("ip", "-batch", "-", text=script.strip())
        _bring_up(host, "wire")
        self.hosts.append(host)
        return host

    def drop(self, ways):
        """From now on, lose in silence each packet of these (sender, receiver) pairs alone."""
        for host in self.hosts:
            drops = [f"ip saddr {sender.address} drop" for sender, to in ways if to == host]
            host.run("nft", "-f", "-", text=_RULES.format(drops="\n".join(drops)))


def between(some, others):
    return [way for one in some for other in others for way in ((one, other), (other, one))]


def _bring_up(host, interface):
    # With its own address, a bridge does not take another whenever a host is added.
    script = f"""
        link set dev lo up
        link set dev {interface} address 02:00:00:00:00:{int(host.address.split(".")[-1]):02x} up
        address add {host.address}/24 dev {interface}
    """
    host.run("ip", "-batch", "-", text=script.strip())


def _end_with_the_parent():
    os.read(0, 1)
    os._exit(1)
