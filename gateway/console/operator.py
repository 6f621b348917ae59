"""The operator's page and its data. Every route here needs the operator's token."""

from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Literal

import msgspec
import trio
from quart import Blueprint, Response, request

from tapebook.gateway.api.backend.shapes import Json, seconds
from tapebook.gateway.api.errors import RpcError, invalid
from tapebook.gateway.api.inspection.commands import METHOD_NAMES
from tapebook.gateway.api.wire import encode, result_reply
from tapebook.gateway.console.page import OPERATOR_PAGE, file_response
from tapebook.gateway.console.replies import error_response, json_response
from tapebook.gateway.console.worker import Worker
from tapebook.gateway.node.followers.follower import Follower
from tapebook.gateway.node.followers.launch import Launch
from tapebook.gateway.node.followers.link import Figures, Relayed
from tapebook.journal.errors import DataError
from tapebook.snapshots.files import read_header
from tapebook.snapshots.shelf import list_snapshots

SNAPSHOTS_SHOWN_MAX = 50


class Action(msgspec.Struct, forbid_unknown_fields=True):
    method: Literal["market.halt", "market.resume", "call.start", "call.execute", "asset.backup"]
    market: str = ""


def operator_routes(follower: Follower, launch: Launch) -> Blueprint:
    routes = Blueprint("console_operator", __name__)
    worker = Worker(launch)

    @routes.get("/page")
    async def page() -> Response:
        return file_response(OPERATOR_PAGE, launch.config)

    @routes.get("/methods")
    async def methods() -> Response:
        return _result(sorted(METHOD_NAMES))

    @routes.get("/metrics")
    async def metrics() -> Response:
        totals = await follower.link.call(Figures())
        return _result({**totals, "clock": monotonic()})

    @routes.get("/snapshots")
    async def snapshots() -> Response:
        return _result(await trio.to_thread.run_sync(_snapshots, launch.folder.snapshots))

    @routes.post("/history")
    async def history() -> Response:
        status, body = await worker.ask(await request.body)
        return json_response(body, status)

    @routes.post("/action")
    async def act() -> Response:
        try:
            action = msgspec.json.decode(await request.get_data(), type=Action)
            call = encode({"method": action.method, "params": [action.market]})
            return json_response((await follower.link.call(Relayed("main", call)))[1])
        except (msgspec.DecodeError, UnicodeError) as error:
            return error_response(400, invalid(str(error)))
        except RpcError as error:
            return error_response(200, error)

    return routes


def _result(result: object) -> Response:
    return json_response(result_reply(None, result))


def _snapshots(folder: Path) -> list[Json]:
    """One whose header can't be read has no `time`."""
    rows: list[Json] = []
    for each in list_snapshots(folder)[:SNAPSHOTS_SHOWN_MAX]:
        with suppress(FileNotFoundError):  # thinned out just now
            size = each.path.stat().st_size
            rows.append({"sequence": each.sequence, "is_named": each.is_named, "bytes": size})
            with suppress(DataError):
                rows[-1]["time"] = seconds(read_header(each.path).time)
    return rows
