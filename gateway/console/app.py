"""Every route of the web port."""

from quart import Response
from quart_trio import QuartTrio
from werkzeug.exceptions import HTTPException

from tapebook.gateway.api.errors import RpcError, invalid
from tapebook.gateway.api.signed.endpoint import Endpoint
from tapebook.gateway.console import admission, backend, monitoring
from tapebook.gateway.console.operator import operator_routes
from tapebook.gateway.console.page import page_routes
from tapebook.gateway.console.replies import error_response
from tapebook.gateway.net.http import BODY_BYTES_MAX
from tapebook.gateway.net.http2 import HEAD_BYTES_MAX, STALLED_SECONDS_MAX
from tapebook.gateway.net.web_port import WebPort
from tapebook.gateway.node.followers.follower import Follower
from tapebook.gateway.node.followers.launch import Launch

_CAUSES = {
    404: "there is nothing at this path",
    405: "this path does not take that HTTP method",
    408: f"the request took over {STALLED_SECONDS_MAX} s to arrive",
    413: f"the body is over {BODY_BYTES_MAX} bytes (1 MiB), or 64 KiB without the token",
    431: f"the request's headers are over {HEAD_BYTES_MAX} bytes",
}


def make_app(follower: Follower, launch: Launch, port: WebPort) -> QuartTrio:
    app = QuartTrio("tapebook.web", static_folder=None, root_path="/")
    app.config["BODY_TIMEOUT"] = STALLED_SECONDS_MAX
    app.register_error_handler(HTTPException, _http_error)
    app.register_error_handler(RpcError, _leader_error)
    config = launch.config
    admission.mount(app, config)
    signed = Endpoint(app, follower, launch)
    monitoring.mount(app, follower, port, signed.calls.statuses, config.rpc.token)
    if config.rpc.token:
        backend.mount(app, follower, config.rpc)
    app.register_blueprint(page_routes(follower, launch))
    app.register_blueprint(operator_routes(follower, launch), url_prefix="/console/operator")
    return app


async def _http_error(error: HTTPException) -> Response:
    status = error.code or 500
    allowed = {name: value for name, value in error.get_headers() if name == "Allow"}
    return error_response(status, invalid(_CAUSES.get(status, error.name)), allowed)


async def _leader_error(error: RpcError) -> Response:
    return error_response(503, error)
