"""The follower that serves the public: the web port, the WebSocket port, or both."""

import logging
import socket

import trio

from tapebook.gateway.api.binance.routes import PREFIXES, ApiSocketRoute, HttpRoute
from tapebook.gateway.api.binance.streams.markets import add_streams
from tapebook.gateway.api.binance.streams.route import STREAM_PATHS, StreamRoute
from tapebook.gateway.api.keys.keeper import KeyKeeper
from tapebook.gateway.api.public.gate import Gate
from tapebook.gateway.api.session import WRITE_SECONDS
from tapebook.gateway.api.signed.routes import PostRoute, SocketRoute
from tapebook.gateway.api.websocket.feeds.hub import Hub
from tapebook.gateway.api.websocket.identity import Authenticator
from tapebook.gateway.api.websocket.routes import WebSocketRoute
from tapebook.gateway.config.schema import Config
from tapebook.gateway.console.admission import PROBES, Pages
from tapebook.gateway.console.app import make_app
from tapebook.gateway.net.clients import Proxies
from tapebook.gateway.net.http import Route, Site
from tapebook.gateway.net.http2 import Http2
from tapebook.gateway.net.origins import OpenToOrigins
from tapebook.gateway.net.port import Port, Seats
from tapebook.gateway.net.switchboard import Switchboard
from tapebook.gateway.node.followers.follower import CUT_OFF, Follower
from tapebook.gateway.node.followers.launch import Launch
from tapebook.gateway.node.garbage import watch_garbage
from tapebook.gateway.processes.following import following, recovered_follower, until_told_to_stop
from tapebook.journal.errors import DataError
from tapebook.journal.reader import Journal

NICENESS = 0

logger = logging.getLogger(__name__)


async def run(launch: Launch, journal: Journal) -> None:
    config, follower = launch.config, recovered_follower(launch, journal)
    keeper = KeyKeeper(launch.folder.master_key)
    gate = Gate(follower, keeper, config.web)
    web_seats = Seats(config.web.connections_max, config.web.connections_per_address_max)

    async def give_figures(asked: object) -> object:
        connections = {"web": len(web_seats.taken), "ws": len(websocket.seats.taken)}
        return connections, gate.statuses, WRITE_SECONDS.figures(), hub.push_seconds.figures()

    def renew() -> None:
        for fault in _read_certificates(config, ports):
            logger.error("%s; the certificate in use stays", fault)

    async with following(follower, give_figures) as nursery:
        switchboard = Switchboard(nursery)
        follower.work_in(switchboard.rota)
        hub = Hub(follower, config.websocket, nursery)
        websocket = WebSocketRoute(hub, Authenticator(follower.state, keeper, config.websocket))
        sites = {
            "web": (_web_site(follower, launch, gate, hub, websocket), web_seats),
            "websocket": (_websocket_site(config, websocket), websocket.seats),
        }
        ports = {name: Port(socket.socket(fileno=n), *sites[name]) for name, n in launch.listeners}
        if faults := _read_certificates(config, ports):  # changed since the leader's start
            raise DataError(faults[0])
        follower.on_renew = renew
        nursery.start_soon(switchboard.accept, *ports.values())
        nursery.start_soon(watch_garbage, follower.state, switchboard.count_connections)
        if config.cluster.servers:
            nursery.start_soon(_close_when_cut_off, follower, hub)
        follower.announce_ready()
        await until_told_to_stop(renew)
        await switchboard.drain()


def _web_site(
    follower: Follower, launch: Launch, gate: Gate, hub: Hub, websocket: WebSocketRoute
) -> Site:
    settings, pages = launch.config.web, Pages(make_app(follower, launch), launch.config)
    routes: dict[bytes, Route] = {b"/api/endpoint": PostRoute(gate), **dict.fromkeys(PROBES, pages)}
    if origins := settings.allowed_origins:
        routes = {path: OpenToOrigins(route, origins) for path, route in routes.items()}
    routes |= {b"/ws/endpoint": SocketRoute(gate, settings.idle_seconds), b"/websocket": websocket}
    site = Site(routes, pages, settings.idle_seconds)
    site.proxies, site.speak_http2 = Proxies(settings.trusted_proxies), Http2
    _add_binance(site, gate, hub, websocket)
    return site


def _add_binance(site: Site, gate: Gate, hub: Hub, websocket: WebSocketRoute) -> None:
    add_streams(hub)
    http, streams = HttpRoute(gate), StreamRoute(hub, websocket)
    route: Route = http
    if origins := gate.settings.allowed_origins:
        route = OpenToOrigins(
            http, origins, b"GET, POST, PUT, DELETE", b"Content-Type, X-MBX-APIKEY"
        )
    site.routes |= dict.fromkeys(http.paths, route) | dict.fromkeys(STREAM_PATHS, streams)
    site.routes[b"/ws-api/v3"] = ApiSocketRoute(gate, hub)
    site.prefixes = dict.fromkeys(PREFIXES, route) | {each + b"/": streams for each in STREAM_PATHS}


def _websocket_site(config: Config, websocket: Route) -> Site:
    site = Site({}, websocket, config.websocket.handshake_seconds)
    site.proxies = Proxies(config.websocket.trusted_proxies)
    site.upgrade_seconds = config.websocket.handshake_seconds
    return site


def _read_certificates(config: Config, ports: dict[str, Port]) -> list[str]:
    """Return what is wrong with any."""
    faults = []
    for name, port in ports.items():
        try:
            port.tls = getattr(config, name).tls_context()
        except ValueError as error:
            faults.append(f"{name}: {error}")
            continue
        if port.tls is not None:
            port.tls.set_alpn_protocols(["h2", "http/1.1"] if name == "web" else ["http/1.1"])
            logger.info("%s: read the certificate", name)
    return faults


async def _close_when_cut_off(follower: Follower, hub: Hub) -> None:
    """Or subscribers would take the silence for a quiet market."""
    while True:
        await trio.sleep(1)
        if follower.is_cut_off():
            hub.close_subscribers(CUT_OFF)
