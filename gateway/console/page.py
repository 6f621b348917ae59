"""What anyone may load: the page, its files, and what it must know to start."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path
from urllib.parse import urlsplit

from quart import Blueprint, Response, abort, request

from tapebook.engine.money import format_decimal
from tapebook.engine.trading.placing import takes_account
from tapebook.gateway.api.backend.markets import detail
from tapebook.gateway.api.backend.shapes import seconds
from tapebook.gateway.api.methods import wall_time
from tapebook.gateway.api.wire import decode, result_reply
from tapebook.gateway.config.schema import Config
from tapebook.gateway.console.replies import json_response
from tapebook.gateway.node.followers.follower import Follower
from tapebook.gateway.node.followers.launch import Launch
from tapebook.replay.folder import DataFolder

OPERATOR_PAGE = "operate.html"
_RATES = ("taker_fee", "maker_fee")
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self' {websocket}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'"
)
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_HOST = re.compile(r"([\w.-]+|\[[0-9a-fA-F:.]+\])(:\d+)?", re.ASCII)


def demo_key_path(folder: DataFolder) -> Path:
    """While the demo runs, this file holds the key that the page offers to every visitor."""
    return folder.path / "demo-key.json"


def page_routes(follower: Follower, launch: Launch) -> Blueprint:
    routes = Blueprint("console", __name__)

    @routes.get("/")
    @routes.get("/console/static/<path:name>")
    async def file(name: str = "index.html") -> Response:
        if name == OPERATOR_PAGE or name not in _contents():
            abort(404)
        return file_response(name, launch.config)

    @routes.get("/console/setup")
    async def setup() -> Response:
        await follower.sync()
        source = follower.source()
        markets = [
            detail(source, each)
            | {name: format_decimal(getattr(each, name), each.fee_prec) for name in _RATES}
            | {"symbol": each.symbol, "is_public": takes_account(each, 0)}
            for each in source.state.markets.values()  # a history names the retired ones too
        ]
        url = launch.config.web.websocket_url or "/websocket"
        facts = {"time": seconds(wall_time()), "websocket_url": url, "markets": markets}
        with suppress(FileNotFoundError):
            facts["demo_key"] = decode(demo_key_path(launch.folder).read_bytes())
        return json_response(result_reply(None, facts))

    return routes


def file_response(name: str, config: Config) -> Response:
    url = urlsplit(_websocket_url(config))
    # A policy has no way to name an IPv6 address.
    host = f"*{url.netloc.rpartition(']')[2]}" if url.netloc.startswith("[") else url.netloc
    headers = {
        "Content-Security-Policy": _POLICY.format(websocket=f"{url.scheme}://{host}"),
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "no-referrer",
        "Cache-Control": "no-store",
    }
    return Response(_contents()[name], headers=headers, mimetype=_TYPES[name.rpartition(".")[2]])


@cache
def _contents() -> dict[str, bytes]:
    return dict(_files_in(files(__package__) / "static", ""))


def _files_in(folder: Traversable, prefix: str) -> Iterator[tuple[str, bytes]]:
    for each in folder.iterdir():
        if each.is_dir():
            yield from _files_in(each, f"{prefix}{each.name}/")
        else:
            yield prefix + each.name, each.read_bytes()


def _websocket_url(config: Config) -> str:
    """The configured one, or else this port: not every browser takes `self` for it."""
    if config.web.websocket_url:
        return config.web.websocket_url
    host = _HOST.fullmatch(request.host) or abort(400)
    return f"ws{request.scheme.removeprefix('http')}://{host[0]}"
