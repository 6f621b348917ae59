"""JSON over HTTP, and a refusal by HTTP's own rules in the backend API's shape."""

from tapebook.gateway.api.errors import internal, invalid, unavailable
from tapebook.gateway.api.wire import error_reply
from tapebook.gateway.net.http import Headers, HttpError, Request

JSON: Headers = ((b"Content-Type", b"application/json"),)
PUBLIC_JSON = (*JSON, (b"Cache-Control", b"no-store"), (b"X-Content-Type-Options", b"nosniff"))


def refuse(request: Request, error: HttpError) -> None:
    kind = unavailable if error.status in (429, 503) else invalid
    shown = internal() if error.status == 500 else kind(str(error))
    request.respond(error.status, PUBLIC_JSON, error_reply(None, shown))
