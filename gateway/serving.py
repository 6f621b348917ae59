"""`serve`: puts the leader, the backend port, the followers and the services together."""

import logging
import signal
import socket
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path

import trio

from tapebook.engine.engine import COMPILED
from tapebook.gateway.backend.dialects import CLASSIC, dialects
from tapebook.gateway.clock import Clock
from tapebook.gateway.config.address import Address
from tapebook.gateway.config.reading import read_config
from tapebook.gateway.config.schema import Config
from tapebook.gateway.discovery import modules_of
from tapebook.gateway.followers.launch import Launch
from tapebook.gateway.followers.link import Call, Reply
from tapebook.gateway.followers.supervisor import Supervisor
from tapebook.gateway.leader import Leader
from tapebook.gateway.logs import start_logging
from tapebook.gateway.node import Node
from tapebook.gateway.rpc.errors import RpcError
from tapebook.gateway.rpc.port import Port
from tapebook.gateway.startup import (
    Options,
    allow_many_files,
    opening_commands,
    recover,
    write_first_config,
)
from tapebook.journal.errors import DataError
from tapebook.journal.log import LocalLog, Log
from tapebook.journal.reader import Journal
from tapebook.replay.collector import keep_pauses_short
from tapebook.replay.folder import DataFolder
from tapebook.replay.replica import Replica

DRAIN_SECONDS = 2

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Listeners:
    """The leader holds all three, so that clients can connect while a follower starts again."""

    rpc: socket.socket
    ws: socket.socket
    web: socket.socket

    def addresses(self) -> dict[str, Address]:
        return {name: Address(*each.getsockname()[:2]) for name, each in vars(self).items()}


OnReady = Callable[[dict[str, Address]], Awaitable[None]]


def serve(options: Options, on_ready: OnReady) -> None:
    """Run until SIGTERM or SIGINT. Raises ConfigError or DataError, perhaps in a group."""
    folder = options.folder
    config_path = options.config_path or folder.config
    has_config = options.config_path is not None or config_path.exists()
    config = options.override(read_config(config_path) if has_config else Config())
    start_logging("leader", config.log.format)
    allow_many_files()
    with ExitStack() as stack:
        stack.enter_context(folder.locked())
        addresses = (config.rpc.address, config.websocket.address, config.web.address)
        listeners = Listeners(*[stack.enter_context(each.listen()) for each in addresses])
        journal = stack.enter_context(Journal(folder.journal, writable=True))
        replica = recover(folder, journal)
        if not has_config:
            write_first_config(config_path, replica.engine)
            config = read_config(config_path)
        # Port 0 has become a real port by now, and the followers must know which.
        bound = listeners.addresses()
        config = replace(options, rpc=bound["rpc"], ws=bound["ws"], web=bound["web"]).override(
            config
        )
        if not COMPILED:
            logger.warning("the engine is not compiled, so it is several times slower")
        log = stack.enter_context(closing(LocalLog(journal.store)))
        trio.run(_run, folder, journal, replica, log, config, config_path, listeners, on_ready)


async def _run(
    folder: DataFolder,
    journal: Journal,
    replica: Replica,
    log: Log,
    config: Config,
    config_path: Path,
    listeners: Listeners,
    on_ready: OnReady,
) -> None:
    clock = Clock()
    leader = Leader(replica, log, clock)
    with trio.open_signal_receiver(signal.SIGTERM, signal.SIGINT) as signals:
        async with trio.open_nursery() as nursery:
            node = Node(folder, journal, leader, clock, config, config_path, nursery)
            routes = {b"/": dialects()[config.rpc.dialect], b"/classic": CLASSIC}
            node.port = Port(listeners.rpc, node, routes, config.rpc.token)

            async def stop_on_signal() -> None:
                await anext(signals)
                logger.info("stopping")
                leader.stop()

            nursery.start_soon(stop_on_signal)
            nursery.start_soon(_open, node, node.port, listeners, on_ready, nursery)
            await leader.run()
            await node.port.drain(DRAIN_SECONDS)
            nursery.cancel_scope.cancel()


async def _open(
    node: Node, port: Port, listeners: Listeners, on_ready: OnReady, nursery: trio.Nursery
) -> None:
    try:
        await node.execute(*opening_commands(node.state, node.config))
    except RpcError as error:
        raise DataError(f"cannot journal the config: {error.data}") from None
    _start_followers(node, listeners, nursery)
    for service in modules_of("tapebook.gateway.services"):
        nursery.start_soon(service.run, node)
    keep_pauses_short()
    nursery.start_soon(port.run)
    for follower in node.followers:
        await follower.has_started.wait()
    await on_ready(listeners.addresses())


def _start_followers(node: Node, listeners: Listeners, nursery: trio.Nursery) -> None:
    workers = node.config.websocket.workers
    ws_names = [f"websocket-{n + 1}" for n in range(workers)] if workers > 1 else ["websocket"]
    roles = [
        ("views", "views", None),
        *[("websocket", name, listeners.ws.fileno()) for name in ws_names],
        ("web", "web", listeners.web.fileno()),
    ]
    node.followers += [
        Supervisor(Launch(role, name, node.folder, node.config, listener=listener))
        for role, name, listener in roles
    ]

    def announce() -> None:
        for follower in node.followers:
            follower.announce(node.state.sequence)

    async def answer(call: Call) -> Reply:
        request = await node.answer(dialects()[call.dialect], call.body, call.idempotency_key)
        return Reply(call.number, request.status, request.answer())

    announce()
    node.leader.watchers.append(announce)
    for follower in node.followers:
        nursery.start_soon(follower.run, answer, node.journal.store.free_dead_readers)
