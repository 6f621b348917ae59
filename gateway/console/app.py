"""The web port's pages, health and metrics."""

from quart import Response
from quart_trio import QuartTrio
from werkzeug.exceptions import HTTPException

from tapebook.gateway.api.errors import RpcError, invalid
from tapebook.gateway.console import backend, monitoring
from tapebook.gateway.console.operator import operator_routes
from tapebook.gateway.console.page import page_routes
from tapebook.gateway.console.replies import error_response
from tapebook.gateway.node.followers.follower import Follower
from tapebook.gateway.node.followers.launch import Launch

_CAUSES = {
    404: "there is nothing at this path",
    405: "this path does not take that HTTP method",
}


def make_app(follower: Follower, launch: Launch) -> QuartTrio:
    """It checks no token: `admission` stands before it."""
    app = QuartTrio("tapebook.web", static_folder=None, root_path="/")
    app.register_error_handler(HTTPException, _http_error)
    app.register_error_handler(RpcError, _leader_error)
    monitoring.mount(app, follower)
    if launch.config.rpc.token and launch.config.web.rpc:
        backend.mount(app, follower.link, launch.config.rpc.dialect)
    app.register_blueprint(page_routes(follower, launch))
    app.register_blueprint(operator_routes(follower, launch), url_prefix="/console/operator")
    return app


async def _http_error(error: HTTPException) -> Response:
    status = error.code or 500
    allowed = {name: value for name, value in error.get_headers() if name == "Allow"}
    return error_response(status, invalid(_CAUSES.get(status, error.name)), allowed)


async def _leader_error(error: RpcError) -> Response:
    return error_response(503, error)
