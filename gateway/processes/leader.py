"""`serve`: puts the leader, the backend port, the followers and the services together."""

import logging
import signal
import socket
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial

import trio

from tapebook.engine.engine import COMPILED
from tapebook.gateway.api.backend.routes import CONNECTIONS_MAX, answer_relayed, backend_site
from tapebook.gateway.api.faces import FACES
from tapebook.gateway.config.address import Address
from tapebook.gateway.config.extras import require
from tapebook.gateway.config.reading import read_config
from tapebook.gateway.config.schema import Config
from tapebook.gateway.net.port import Port, Seats
from tapebook.gateway.net.rota import Rota
from tapebook.gateway.net.switchboard import Switchboard
from tapebook.gateway.node.clock import Clock
from tapebook.gateway.node.cluster.membership import check_may_run_alone
from tapebook.gateway.node.conditions import Condition
from tapebook.gateway.node.figures import Tally
from tapebook.gateway.node.followers.launch import Launch
from tapebook.gateway.node.followers.link import Asked, Query, Readiness, Relayed, Renew
from tapebook.gateway.node.followers.supervisor import Supervisor
from tapebook.gateway.node.garbage import watch_garbage
from tapebook.gateway.node.health import Health
from tapebook.gateway.node.leader import Leader
from tapebook.gateway.node.node import Node
from tapebook.gateway.node.services import (
    checks,
    indexes,
    master_key,
    proofs,
    scrub,
    snapshots,
    timer,
    trimming,
)
from tapebook.gateway.node.startup import (
    Options,
    allow_many_files,
    recover,
    warn_of_gaps,
    write_first_config,
)
from tapebook.gateway.processes.logs import start_logging
from tapebook.gateway.processes.systemd import tell_systemd
from tapebook.journal.log import LocalLog, Log
from tapebook.journal.reader import Journal
from tapebook.replay.collector import keep_pauses_short
from tapebook.replay.copies.filling import check_servable
from tapebook.replay.folder import DataFolder
from tapebook.replay.recovery import check_journal_not_lost, check_tail

# The public is not told what is open.
_PROXIED = "a setting needs the operator's attention"
_PROXIED_DETAIL = "the backend port is reached through a proxy, and rpc.token is not set"
_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)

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
# A journal, its log, and what makes a node out of the recovered replica and a node's parts.
_Mode = tuple[Journal, Log, Callable[..., Node]]


def serve(options: Options, on_ready: OnReady) -> None:
    """Run until SIGTERM or SIGINT. Raises ConfigError or DataError, perhaps in a group."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # until there are calls to answer, just end
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    folder = options.folder
    config_path = options.config_path or folder.config
    has_config = options.config_path is not None or config_path.exists()
    is_first = not folder.journal.exists()
    config = options.override(
        read_config(config_path, is_first=is_first) if has_config else Config()
    )
    start_logging("node" if config.cluster.servers else "leader", config.log.format)
    allow_many_files()
    check_servable(folder)
    check_journal_not_lost(folder)
    with ExitStack() as stack:
        stack.enter_context(folder.locked())
        addresses = (config.rpc.address, config.websocket.address, config.web.address)
        listeners = Listeners(*[stack.enter_context(each.listen()) for each in addresses])
        # Port 0 has become a real port by now, and the followers must know which.
        bound = listeners.addresses()
        options = replace(options, rpc=bound["rpc"], ws=bound["ws"], web=bound["web"])
        config = options.override(config)
        health = Health()
        open_log = _join_cluster if config.cluster.servers else _stand_alone
        journal, log, make_node = open_log(folder, config, health, stack)
        check_tail(folder, journal)

        def recovered_node(nursery: trio.Nursery, rota: Rota) -> Node:
            replica, clock, own_config = recover(folder, journal), Clock(), config
            if not has_config:
                write_first_config(config_path, replica.engine)
                own_config = options.override(read_config(config_path))
            if not COMPILED:
                logger.warning("the engine is not compiled, so it is several times slower")
            leader = Leader(replica, log, clock)
            if isinstance(log, LocalLog):
                leader.work_in(rota, log)
            else:
                rota.linger_seconds = 0  # or word from NATS would wait
            return make_node(
                replica, folder, journal, leader, clock, own_config, config_path, nursery, health
            )

        followers = _supervisors(folder, config, health, listeners)
        trio.run(_run, recovered_node, followers, journal, listeners, on_ready)


def _stand_alone(folder: DataFolder, config: Config, health: Health, stack: ExitStack) -> _Mode:
    check_may_run_alone(folder)
    journal = stack.enter_context(Journal(folder.journal, writable=True))
    log = stack.enter_context(closing(LocalLog(journal.store)))
    return journal, log, lambda replica, *parts: Node(*parts)


def _join_cluster(folder: DataFolder, config: Config, health: Health, stack: ExitStack) -> _Mode:
    require("nats", "cluster", "cluster mode", "nats-py")
    from tapebook.gateway.node.cluster.joining import join
    from tapebook.gateway.node.cluster.member import Member

    joined = trio.run(join, folder, config.cluster, stack)
    return joined.log.journal, joined.log, partial(Member, joined)


def _supervisors(
    folder: DataFolder, config: Config, health: Health, listeners: Listeners
) -> list[Supervisor]:
    """The first front serves both ports, and so on while a port's `workers` last."""
    ports = (("websocket", config.websocket, listeners.ws), ("web", config.web, listeners.web))
    supervisors = [Supervisor(Launch("views", "views", folder, config), health)]
    for n in range(1, max(config.web.workers, config.websocket.workers) + 1):
        served = [each for each in ports if n <= each[1].workers]
        files = tuple((port, listener.fileno()) for port, _, listener in served)
        launch = Launch("front", f"front-{n}" if n > 1 else "front", folder, config, None, files)
        names = [f"{port}-{n}" if settings.workers > 1 else port for port, settings, _ in served]
        supervisors.append(Supervisor(launch, health, names))
    return supervisors


async def _run(
    recovered_node: Callable[[trio.Nursery, Rota], Node],
    followers: list[Supervisor],
    journal: Journal,
    listeners: Listeners,
    on_ready: OnReady,
) -> None:
    is_open, seats = trio.Event(), Seats(CONNECTIONS_MAX, CONNECTIONS_MAX)

    async def answer(asked: Asked) -> object:
        await is_open.wait()
        if isinstance(asked, Query):
            return await node.ask_views(asked.question)
        if isinstance(asked, Relayed):
            return await answer_relayed(node, FACES[asked.face], asked.body, asked.idempotency_key)
        return (
            checks.findings(node)
            if isinstance(asked, Readiness)
            else await tally.figures(len(seats.taken))
        )

    async def open_up() -> None:
        await node.open()
        warn_of_gaps(node.state, node.config)
        is_open.set()
        for follower in followers:
            follower.node = node
        for service in (checks, indexes, master_key, proofs, scrub, snapshots, timer, trimming):
            nursery.start_soon(service.run, node)
        keep_pauses_short()
        nursery.start_soon(watch_garbage, node.state, switchboard.count_connections)
        nursery.start_soon(switchboard.accept, port)
        for follower in followers:
            await follower.has_started.wait()
        node.vouch()
        tell_systemd("READY=1")
        await on_ready(listeners.addresses())

    async def heed_signals() -> None:
        while await anext(signals) == signal.SIGHUP:
            for follower in followers:
                follower.tell(Renew())
        logger.info("stopping")
        tell_systemd("STOPPING=1")
        node.stop()

    with ExitStack() as stack:
        async with trio.open_nursery() as nursery:
            switchboard = Switchboard(nursery)
            # The followers come first, so that they load the state while this process does.
            for follower in followers:
                follower.rota = switchboard.rota
                nursery.start_soon(follower.run, answer, journal.store.free_dead_readers)
            while not all(each.pid or each.has_started.is_set() for each in followers):
                await trio.sleep(0.001)
            node = recovered_node(nursery, switchboard.rota)
            node.adopt(followers)
            tally, settings = Tally(node), node.config.rpc
            faces = {name.encode(): FACES[name] for name in ("main", "classic")}
            faces[b""] = FACES[settings.dialect]
            on_proxy = partial(
                node.health.report, Condition.OPEN_BEHIND_PROXY, _PROXIED, _PROXIED_DETAIL
            )
            site = backend_site(node, faces, settings.token, on_proxy)
            port = Port(listeners.rpc, site, seats)
            signals = stack.enter_context(trio.open_signal_receiver(*_SIGNALS))
            nursery.start_soon(heed_signals)
            nursery.start_soon(open_up)
            await node.run()
            async with trio.open_nursery() as draining:
                draining.start_soon(switchboard.drain)
                for front in (each for each in followers if each.role == "front"):
                    draining.start_soon(front.end)
            nursery.cancel_scope.cancel()
