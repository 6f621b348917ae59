"""Has an ASGI app answer a request, so that a page leaves its connection as fast as it was."""

from typing import Any

import trio

from tapebook.gateway.net.http import Request


async def answer_by(app: Any, request: Request) -> None:
    unread = [{"type": "http.request", "body": request.body}]
    sent: list[dict[str, Any]] = []

    async def receive() -> object:
        return unread.pop() if unread else await trio.sleep_forever()

    async def send(message: dict[str, Any]) -> None:
        sent.append(message)

    scope = {
        "type": "http",
        "http_version": "1.1",
        "scheme": "http" if request.connection.tls is None else "https",
        "method": request.method.decode("latin-1"),
        "path": request.path.decode(errors="replace"),
        "query_string": request.query,
        "headers": [each for each in request.headers.items() if not each[0].startswith(b":")],
    }
    try:
        await app(scope, receive, send)
        start, *parts = sent
        headers = tuple((n, v) for n, v in start["headers"] if n != b"content-length")
        request.respond(start["status"], headers, b"".join(each["body"] for each in parts))
    except Exception as error:
        request.refuse(error)
