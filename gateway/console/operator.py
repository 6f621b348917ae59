"""The operator's page and its data. Every route here needs the operator's token."""

from contextlib import suppress
from pathlib import Path
from time import monotonic

import trio
from quart import Blueprint, Response, request

from tapebook.gateway.api.backend.shapes import Json, seconds
from tapebook.gateway.api.errors import RpcError
from tapebook.gateway.api.inspection.commands import METHOD_NAMES
from tapebook.gateway.api.wire import result_reply
from tapebook.gateway.console.allowed_calls import check_call
from tapebook.gateway.console.backend import idempotency_key, relay
from tapebook.gateway.console.page import OPERATOR_PAGE, file_response
from tapebook.gateway.console.replies import error_response, json_response
from tapebook.gateway.console.worker import Worker
from tapebook.gateway.node.followers.follower import Follower
from tapebook.gateway.node.followers.launch import Launch
from tapebook.gateway.node.followers.link import Figures
from tapebook.journal.errors import DataError
from tapebook.snapshots.files import read_header
from tapebook.snapshots.shelf import list_snapshots

SNAPSHOTS_SHOWN_MAX = 50


def operator_routes(follower: Follower, launch: Launch) -> Blueprint:
    routes = Blueprint("console_operator", __name__)
    worker = Worker(launch)

    @routes.get("/page")
    async def page() -> Response:
        return file_response(OPERATOR_PAGE, launch.config)

    @routes.get("/setup")
    async def setup() -> Response:
        return _result({"methods": sorted(METHOD_NAMES), "has_rpc": launch.config.web.rpc})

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

    @routes.post("/call")
    async def call() -> Response:
        try:
            check_call(await request.body, idempotency_key(), launch.config.web.rpc)
        except RpcError as error:
            return error_response(400, error)
        return await relay(follower.link, "main")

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
