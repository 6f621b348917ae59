"""The page and its files, under a Content-Security-Policy that allows nothing else."""

from importlib.resources import files

from quart import Blueprint, Response, abort

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
CONTENT_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}


def page_routes() -> Blueprint:
    routes = Blueprint("console_page", __name__)
    contents = {each.name: each.read_bytes() for each in (files(__package__) / "static").iterdir()}

    @routes.get("/")
    @routes.get("/console/static/<name>")
    async def file(name: str = "index.html") -> Response:
        if name not in contents:
            abort(404)
        headers = {"Content-Security-Policy": POLICY, "X-Content-Type-Options": "nosniff"}
        return Response(
            contents[name], headers=headers, mimetype=CONTENT_TYPES[name.split(".")[-1]]
        )

    return routes
